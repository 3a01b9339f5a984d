import type { Graph, Value } from '../graph/builder';
import type { Pool } from '../graph/scope';
import type { Feeds, Outputs } from '../runtime/session';
import type { Store } from './store';

/**
 * The cache in WebGPU buffers. Only a graph can touch those, so swaps are noted here and the next pass
 * carries them out as it writes the buffers that replace these.
 */
export class DeviceStore implements Store {
  private readonly buffers: Feeds = {};
  /** For each slot, its row in the buffers. */
  private order = [0];

  read(graph: Graph, { name, width }: Pool): Value {
    if (Object.keys(this.buffers).length === 0) graph.input('seen', 'int32', ['past']);
    this.buffers[name] = { data: new Float32Array(width), dims: [1, width] };
    return graph.op('Gather', [graph.input(name, 'float32', ['slots', width]), 'seen']);
  }

  write(graph: Graph, pools: readonly Pool[]): string[] {
    const kept = graph.input('kept', 'int32', ['kept']);
    return pools.map(({ name, added }) => {
      graph.output(`next_${name}`, graph.concat([graph.op('Gather', [name, kept]), added!], 0));
      return `next_${name}`;
    });
  }

  swap(first: number, second: number): void {
    [this.order[first], this.order[second]] = [this.order[second], this.order[first]];
  }

  truncate(size: number): void {
    this.order.length = size;
  }

  feeds(past: number): Feeds {
    const kept = Int32Array.from(this.order);
    return {
      ...this.buffers,
      kept: { data: kept, dims: [kept.length] },
      seen: { data: kept.slice(0, past), dims: [past] },
    };
  }

  append(outputs: Outputs, rows: number): void {
    this.dispose();
    for (const name of Object.keys(this.buffers)) this.buffers[name] = outputs[`next_${name}`];
    this.order = Array.from({ length: this.order.length + rows }, (_, slot) => slot);
  }

  dispose(): void {
    for (const buffer of Object.values(this.buffers)) if ('dispose' in buffer) buffer.dispose();
  }
}
