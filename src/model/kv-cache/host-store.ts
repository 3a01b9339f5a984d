import type { Graph, Value } from '../graph/builder';
import type { Feeds, Outputs } from '../runtime/session';
import type { KVBuffer, KVStore } from './kv-store';

const FIRST_CAPACITY = 256;

/** The KV cache in typed arrays. The runtime reads them in place and returns only the new rows. */
export class HostKVStore implements KVStore {
  buffers: { name: string; width: number; data: Float32Array }[] = [];
  private capacity = FIRST_CAPACITY;
  private size = 1;

  read(graph: Graph, { name, width }: KVBuffer): Value {
    if (!this.buffers.some((buffer) => buffer.name === name))
      this.buffers.push({ name, width, data: new Float32Array(this.capacity * width) });
    return graph.input(name, 'float32', ['past', `sequences_by_${width}`]);
  }

  write(graph: Graph, buffers: readonly KVBuffer[]): string[] {
    graph.output('added', graph.concat(buffers.map(({ added }) => added!)));
    return [];
  }

  swap(first: number, second: number): void {
    for (const { width, data } of this.buffers) {
      // Slot 0 holds one of the two meanwhile.
      data.copyWithin(0, first * width, (first + 1) * width);
      data.copyWithin(first * width, second * width, (second + 1) * width);
      data.copyWithin(second * width, 0, width);
      data.fill(0, 0, width);
    }
  }

  truncate(size: number): void {
    this.size = size;
  }

  feeds(past: number): Feeds {
    return Object.fromEntries(
      this.buffers.map(({ name, width, data }) => [
        name,
        { data: data.subarray(0, past * width), dims: [past, width] },
      ]),
    );
  }

  append(outputs: Outputs, rows: number): void {
    if (this.size + rows > this.capacity) this.grow(2 * (this.size + rows));
    const added = outputs.added.data as Float32Array;
    for (let at = 0; at < added.length; this.size++) {
      for (const { width, data } of this.buffers)
        data.set(added.subarray(at, (at += width)), this.size * width);
    }
  }

  dispose(): void {
    this.buffers = [];
  }

  /** Pages that are never written cost no memory, so spare capacity is free. */
  private grow(capacity: number): void {
    for (const buffer of this.buffers) {
      const data = new Float32Array(capacity * buffer.width);
      data.set(buffer.data.subarray(0, this.size * buffer.width));
      buffer.data = data;
    }
    this.capacity = capacity;
  }
}
