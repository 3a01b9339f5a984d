/** The most tokens in one forward pass. */
export const MAX_ROWS = 128;

/** A token that takes part in a pass: as a row of it, or as an ancestor of one. */
export interface Placed {
  readonly parent: Placed | null;
  readonly position: number;
  /** Below `past`, its slot in the cache. Otherwise `past` plus its row. */
  readonly column: number;
}

/** Tokens of any number of branches that go through the blocks together. */
export interface Pass {
  /** Each comes after its parent. */
  rows: readonly Placed[];
  /** How many slots of the cache are fed. Slot 0 holds zeros and belongs to no token. */
  past: number;
}
