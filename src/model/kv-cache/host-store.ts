import type { Graph, Value } from '../graph/builder';
import type { Feeds, Outputs } from '../runtime/session';
import { zerosOf, type KVBuffer, type KVData, type KVStore, type KVType } from './kv-store';

const FIRST_CAPACITY = 256;

type HostBuffer = Pick<KVBuffer, 'name' | 'width' | 'type' | 'headSize'> & { data: KVData };

/** The KV cache in typed arrays. The runtime reads them in place and returns only the new rows. */
export class HostKVStore implements KVStore {
  readonly isOnDevice = false;
  buffers: HostBuffer[] = [];
  private capacity = FIRST_CAPACITY;
  private size = 1;

  read(graph: Graph, { name, width, type, headSize }: KVBuffer): Value {
    if (!this.buffers.some((buffer) => buffer.name === name))
      this.buffers.push({ name, width, type, headSize, data: zerosOf(type, this.capacity * width) });
    return graph.input(
      name,
      type,
      headSize ? ['past', `heads_${width / headSize}`, 1, headSize] : ['past', width],
    );
  }

  write(graph: Graph, buffers: readonly KVBuffer[]): string[] {
    for (const [type, own] of byType(buffers))
      graph.output(`added_${type}`, graph.concat(own.map(({ added }) => added!)), type);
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

  feeds(past: number): Promise<Feeds> {
    return Promise.resolve(
      this.feedsFrom(
        this.buffers.map(({ data }) => data),
        past,
        1,
      ),
    );
  }

  /** `arrays` has one for each buffer, as [slot, sequence, width]. */
  feedsFrom(arrays: readonly KVData[], past: number, sequences: number): Feeds {
    const feeds: Feeds = {};
    this.buffers.forEach(({ name, width, headSize }, index) => {
      const dims = headSize ? [past, (sequences * width) / headSize, 1, headSize] : [past, width];
      feeds[name] = { data: arrays[index].subarray(0, past * sequences * width), dims };
    });
    return feeds;
  }

  append(outputs: Outputs, rows: number): void {
    if (this.size + rows > this.capacity) this.grow(2 * (this.size + rows));
    for (const [type, own] of byType(this.buffers)) {
      // Where JavaScript has a Float16Array, the runtime gives halves in one.
      const given = outputs[`added_${type}`].data as KVData;
      const added =
        type === 'float32' ? given : new Uint16Array(given.buffer, given.byteOffset, given.length);
      for (let at = 0, slot = this.size; at < added.length; slot++)
        for (const { width, data } of own) data.set(added.subarray(at, (at += width)), slot * width);
    }
    this.size += rows;
  }

  dispose(): Promise<void> {
    this.buffers = [];
    return Promise.resolve();
  }

  /** Pages that are never written cost no memory, so spare capacity is free. */
  private grow(capacity: number): void {
    for (const buffer of this.buffers) {
      const data = zerosOf(buffer.type, capacity * buffer.width);
      data.set(buffer.data.subarray(0, this.size * buffer.width));
      buffer.data = data;
    }
    this.capacity = capacity;
  }
}

function byType<Buffer extends { type: KVType }>(buffers: readonly Buffer[]): [KVType, Buffer[]][] {
  const types = new Set(buffers.map(({ type }) => type));
  return [...types].map((type) => [type, buffers.filter((buffer) => buffer.type === type)]);
}
