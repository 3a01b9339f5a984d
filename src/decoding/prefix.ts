/** A weighted mean of token embeddings, fed to the model in place of one token's. */
export interface Blend {
  ids: readonly number[];
  weights: readonly number[];
}

/** An immutable, non-empty token sequence, held by its last token so that branches share their start. */
export interface Prefix {
  readonly parent: Prefix | null;
  readonly token: number;
  /** Of `token`, from 0. The prefix predicts position + 1. */
  readonly position: number;
  readonly blend?: Blend;
}

export function extend(parent: Prefix | null, token: number, blend?: Blend): Prefix {
  return { parent, token, position: parent ? parent.position + 1 : 0, blend };
}

/** One prefix for each token: element i ends with ids[i]. */
export function prefixesOf(ids: readonly number[], parent: Prefix | null = null): Prefix[] {
  return ids.map((id) => (parent = extend(parent, id)));
}

/** The prefix and all those before it, shortest first. */
export function lineageOf(prefix: Prefix): Prefix[] {
  const lineage = new Array<Prefix>(prefix.position + 1);
  for (let link: Prefix | null = prefix; link; link = link.parent) lineage[link.position] = link;
  return lineage;
}
