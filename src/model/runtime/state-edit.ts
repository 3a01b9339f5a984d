import type { HookPoint } from '../graph/hook-points';

/** A token that has just been through the blocks. */
export interface EditedToken {
  token: number;
  /** The residual stream at the edit's hook point. Change it in place. */
  state: Float32Array;
  /** The same for the token before, which was edited in an earlier pass or comes earlier in this one. */
  previous?: Float32Array;
}

/**
 * An adapter's change to the residual stream, which depends on the state itself. It is made after the graph has
 * run, so its hook point must be one that no block reads: the last block's `resid.post`.
 */
export interface StateEdit {
  /** Part of the prefix cache's key. Edits with equal keys must make the same change. */
  key: string;
  at: HookPoint;
  apply(tokens: readonly EditedToken[]): Promise<void>;
}

/** Empty for no edits. Their order counts. */
export function editsKey(edits: readonly StateEdit[]): string {
  return edits.length === 0 ? '' : JSON.stringify(edits.map(({ key }) => key));
}
