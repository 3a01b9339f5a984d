import type { Graph, Value } from '../graph/builder';
import type { Pool } from '../graph/scope';
import type { Feeds, Outputs } from '../runtime/session';

/** Numbered slots, each holding one token's share of every pool. Slot 0 holds zeros. */
export interface Store {
  /** Adds to the graph the way in for a pool: its fed slots, as [past, lanes × width]. */
  read(graph: Graph, pool: Pool): Value;
  /** Adds the way out for all pools. Returns the outputs that must stay on the device. */
  write(graph: Graph, pools: readonly Pool[]): string[];

  swap(first: number, second: number): void;
  /** Forgets the slots from this one on. */
  truncate(size: number): void;
  /** For a pass that sees the first `past` slots. */
  feeds(past: number): Feeds;
  /** Puts a pass's rows after the last slot. */
  append(outputs: Outputs, rows: number): void;
  dispose(): void;
}
