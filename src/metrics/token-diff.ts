import { diffArrays } from 'diff';
import type { Span, Token } from '../formats/trace';

/** Positions in two texts. In a changed hunk either span may be empty. */
export interface Hunk {
  same: boolean;
  a: Span;
  b: Span;
}

type Ids = readonly Pick<Token, 'id'>[];

/** The search costs the square of this. Texts that differ more have little in common worth marking. */
const MAX_EDITS = 600;

export function commonPrefixLength(a: Ids, b: Ids): number {
  let length = 0;
  while (length < a.length && length < b.length && a[length].id === b[length].id) length++;
  return length;
}

export function commonSuffixLength(a: Ids, b: Ids): number {
  return commonPrefixLength(a.toReversed(), b.toReversed());
}

/** Hunks that cover both texts in order, alternately same and changed. */
export function diffTokens(a: Ids, b: Ids): Hunk[] {
  const hunks: Hunk[] = [];
  const append = (same: boolean, inA: number, inB: number): void => {
    if (inA + inB === 0) return;
    const last = hunks.at(-1);
    const [endA, endB] = [last?.a.end ?? 0, last?.b.end ?? 0];
    if (last?.same === same) [last.a.end, last.b.end] = [endA + inA, endB + inB];
    else hunks.push({ same, a: { start: endA, end: endA + inA }, b: { start: endB, end: endB + inB } });
  };

  const prefix = commonPrefixLength(a, b);
  const suffix = commonSuffixLength(a.slice(prefix), b.slice(prefix));
  const [middleA, middleB] = [a, b].map((text) =>
    text.slice(prefix, text.length - suffix).map(({ id }) => id),
  );
  const changes = diffArrays(middleA, middleB, { maxEditLength: MAX_EDITS });

  append(true, prefix, prefix);
  if (!changes) append(false, middleA.length, middleB.length);
  for (const { added, removed, count } of changes ?? []) {
    append(!added && !removed, added ? 0 : count, removed ? 0 : count);
  }
  append(true, suffix, suffix);
  return hunks;
}
