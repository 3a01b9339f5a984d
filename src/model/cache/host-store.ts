import type { Graph, Value } from '../graph/builder';
import type { Pool } from '../graph/scope';
import type { Feeds, Outputs } from '../runtime/session';
import type { Store } from './store';

const FIRST_CAPACITY = 256;

/** The cache in typed arrays. The runtime reads them in place and returns only the new rows. */
export class HostStore implements Store {
  pools: { name: string; width: number; data: Float32Array }[] = [];
  private capacity = FIRST_CAPACITY;
  private size = 1;

  read(graph: Graph, { name, width }: Pool): Value {
    this.pools.push({ name, width, data: new Float32Array(this.capacity * width) });
    return graph.input(name, 'float32', ['past', `lanes_by_${width}`]);
  }

  write(graph: Graph, pools: readonly Pool[]): string[] {
    graph.output('added', graph.concat(pools.map(({ added }) => added!)));
    return [];
  }

  swap(first: number, second: number): void {
    for (const { width, data } of this.pools) {
      // Slot 0 is the spare hand.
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
      this.pools.map(({ name, width, data }) => [
        name,
        { data: data.subarray(0, past * width), dims: [past, width] },
      ]),
    );
  }

  append(outputs: Outputs, rows: number): void {
    if (this.size + rows > this.capacity) this.grow(2 * (this.size + rows));
    const added = outputs.added.data as Float32Array;
    for (let at = 0; at < added.length; this.size++) {
      for (const { width, data } of this.pools)
        data.set(added.subarray(at, (at += width)), this.size * width);
    }
  }

  dispose(): void {
    this.pools = [];
  }

  /** Pages that are never written cost no memory, so spare capacity is free. */
  private grow(capacity: number): void {
    for (const pool of this.pools) {
      const data = new Float32Array(capacity * pool.width);
      data.set(pool.data.subarray(0, this.size * pool.width));
      pool.data = data;
    }
    this.capacity = capacity;
  }
}
