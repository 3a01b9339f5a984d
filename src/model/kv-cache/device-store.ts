import type { Graph, Value } from '../graph/builder';
import type { Feeds, Outputs } from '../runtime/session';
import type { KVBuffer, KVStore } from './kv-store';

/**
 * The KV cache in WebGPU tensors. Only a graph can touch those, so swaps are noted here and the next pass
 * carries them out as it writes the tensors that replace these.
 */
export class DeviceKVStore implements KVStore {
  private readonly tensors: Feeds = {};
  /** For each slot, its row in the tensors. */
  private order = [0];

  read(graph: Graph, { name, width }: KVBuffer): Value {
    this.tensors[name] ??= { data: new Float32Array(width), dims: [1, width] };
    return graph.op('Gather', [graph.input(name, 'float32', ['slots', width]), 'seen']);
  }

  write(graph: Graph, buffers: readonly KVBuffer[]): string[] {
    graph.input('seen', 'int32', ['past']);
    const kept = graph.input('kept', 'int32', ['kept']);
    return buffers.map(({ name, added }) => {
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
      ...this.tensors,
      kept: { data: kept, dims: [kept.length] },
      seen: { data: kept.slice(0, past), dims: [past] },
    };
  }

  append(outputs: Outputs, rows: number): void {
    this.dispose();
    for (const name of Object.keys(this.tensors)) this.tensors[name] = outputs[`next_${name}`];
    this.order = Array.from({ length: this.order.length + rows }, (_, slot) => slot);
  }

  dispose(): void {
    for (const buffer of Object.values(this.tensors)) if ('dispose' in buffer) buffer.dispose();
  }
}
