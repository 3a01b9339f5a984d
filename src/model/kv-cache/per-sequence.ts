import type { Feeds } from '../runtime/session';
import type { HostKVStore } from './host-store';
import { zerosOf, type ForwardPass, type KVData } from './kv-store';
import type { CacheNode } from './prefix-cache';

/** With fewer texts than this, reading each other's tokens costs them little. */
const MIN_SEQUENCES = 8;
/** The copies may hold this many times the tokens of the shared cache. Texts that share more are better off there. */
const MAX_SPREAD = 2;
/** Fixed, because the copies change the rounding, which must not depend on the machine's memory. */
const MAX_BYTES = 1e9;
/** Keeps a tiny model from reserving all of that. */
const MAX_TOKENS = 1 << 15;

/**
 * In the shared KV cache, every row of a pass attends over all the rows' texts, at a cost of their number squared. While
 * unrelated texts advance in step, each gets a copy of its own keys and values instead, which only its row reads.
 */
export class PerSequenceKV {
  private previous: readonly CacheNode[] = [];
  /** One for each buffer, as [position, sequence, width]. */
  private copies: KVData[] = [];
  private upToDate = false;
  /** In tokens. Pages that are never written cost no memory, so all of it is allocated at once. */
  private readonly capacity: number;

  constructor(private readonly store: HostKVStore) {
    const copyBytes = store.buffers.reduce((sum, { width, data }) => sum + width * data.BYTES_PER_ELEMENT, 0);
    this.capacity = Math.min(MAX_TOKENS, Math.floor(MAX_BYTES / copyBytes));
  }

  /** Must hear of every pass. `cached` counts the rows' ancestors. Undefined if the shared cache suits it better. */
  place(rows: readonly CacheNode[], cached: number): ForwardPass | undefined {
    const { previous, upToDate } = this;
    [this.previous, this.upToDate] = [rows, false];
    const sequences = rows.length;
    if (sequences < MIN_SEQUENCES) return void this.release();
    const inStep =
      sequences === previous.length && rows.every(({ parent }, sequence) => parent === previous[sequence]);
    const past = Math.max(...rows.map(({ position }) => position));
    if (!inStep || sequences * past > Math.min(MAX_SPREAD * cached, this.capacity)) return undefined;

    if (this.copies.length === 0)
      this.copies = this.store.buffers.map(({ width, type }) => zerosOf(type, this.capacity * width));
    rows.forEach((row, sequence) => {
      row.column = past;
      for (let node = row.parent; node; node = node.parent) {
        node.column = node.position;
        if (!upToDate || node === row.parent) this.copy(node.slot, node.position * sequences + sequence);
      }
    });
    this.upToDate = true;
    return { rows, past, sequences };
  }

  feeds({ past, sequences }: ForwardPass): Feeds {
    return this.store.feedsFrom(this.copies, past, sequences);
  }

  release(): void {
    [this.copies, this.upToDate] = [[], false];
  }

  private copy(slot: number, place: number): void {
    this.store.buffers.forEach(({ width, data }, buffer) =>
      this.copies[buffer].set(data.subarray(slot * width, (slot + 1) * width), place * width),
    );
  }
}
