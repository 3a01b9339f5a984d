import type { Feeds } from '../runtime/session';
import type { HostStore } from './host-store';
import type { Pass } from './pass';
import type { Entry } from './tree';

/** With fewer texts than this, reading each other's tokens costs them little. */
const MIN_LANES = 8;
/** The copies may hold this many times the tokens of the tree. Texts that share more are better off in it. */
const MAX_SPREAD = 2;
/** Fixed, because lanes change the rounding, which must not depend on the machine's memory. */
const MAX_BYTES = 1e9;
/** Keeps a tiny model from reserving all of that. */
const MAX_TOKENS = 1 << 15;

/**
 * In the tree, every row of a pass attends over all the rows' texts, at a cost of their number squared. While
 * unrelated texts advance in step, each gets a lane instead: a copy of its own cache, which only its row reads.
 */
export class Lanes {
  private previous: readonly Entry[] = [];
  /** One for each pool, as [position, lane, width]. */
  private copies: Float32Array[] = [];
  private upToDate = false;
  /** In tokens. Pages that are never written cost no memory, so all of it is allocated at once. */
  private readonly capacity: number;

  constructor(private readonly store: HostStore) {
    const copyBytes = 4 * store.pools.reduce((sum, { width }) => sum + width, 0);
    this.capacity = Math.min(MAX_TOKENS, Math.floor(MAX_BYTES / copyBytes));
  }

  /** Must hear of every pass. `cached` counts the rows' ancestors. Undefined if the tree suits it better. */
  place(rows: readonly Entry[], cached: number): Pass | undefined {
    const { previous, upToDate } = this;
    [this.previous, this.upToDate] = [rows, false];
    const lanes = rows.length;
    if (lanes < MIN_LANES) return void this.release();
    const inStep = lanes === previous.length && rows.every(({ parent }, lane) => parent === previous[lane]);
    const past = Math.max(...rows.map(({ position }) => position));
    if (!inStep || lanes * past > Math.min(MAX_SPREAD * cached, this.capacity)) return undefined;

    if (this.copies.length === 0)
      this.copies = this.store.pools.map(({ width }) => new Float32Array(this.capacity * width));
    rows.forEach((row, lane) => {
      row.column = past;
      for (let entry = row.parent; entry; entry = entry.parent) {
        entry.column = entry.position;
        if (!upToDate || entry === row.parent) this.copy(entry.slot, entry.position * lanes + lane);
      }
    });
    this.upToDate = true;
    return { rows, past, lanes };
  }

  feeds({ past, lanes }: Pass): Feeds {
    return Object.fromEntries(
      this.store.pools.map(({ name, width }, pool) => [
        name,
        { data: this.copies[pool].subarray(0, past * lanes * width), dims: [past, lanes * width] },
      ]),
    );
  }

  release(): void {
    [this.copies, this.upToDate] = [[], false];
  }

  private copy(slot: number, place: number): void {
    this.store.pools.forEach(({ width, data }, pool) =>
      this.copies[pool].set(data.subarray(slot * width, (slot + 1) * width), place * width),
    );
  }
}
