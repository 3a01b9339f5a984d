/** The most tokens in one forward pass. */
export const MAX_ROWS = 128;

/** A token that takes part in a pass: as a row of it, or as an ancestor of one. */
export interface Placed {
  readonly parent: Placed | null;
  readonly position: number;
  /** Below `past`, its place among the cached tokens. Otherwise `past` plus its row within its lane. */
  readonly column: number;
}

/** Tokens of any number of branches that go through the blocks together. */
export interface Pass {
  /** Each comes after its parent. */
  rows: readonly Placed[];
  /** How many cached tokens are fed, for each lane. Not all are a row's ancestors, or any token's. */
  past: number;
  /** 1 if the rows share the cache, or their number if each has its own copy. */
  lanes: number;
}
