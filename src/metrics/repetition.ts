import { distinctShare, ngramsOf, wordsOf, type Sequence } from './ngrams';

/** The share of n-grams that repeat an earlier one, or null if the sequence is shorter than n. */
export function seqRep(items: Sequence, n: number): number | null {
  const distinct = distinctShare(items, n);
  return distinct === null ? null : 1 - distinct;
}

/** A text's distinct and total word n-grams for n = 2, 3 and 4, as three pairs. They add up over texts. */
export function diversityCounts(text: string): number[] {
  const words = wordsOf(text);
  return [2, 3, 4].flatMap((n) => {
    const grams = ngramsOf(words, n);
    return [new Set(grams).size, grams.length];
  });
}

/** Null without a 4-gram. */
export function diversityFromCounts(counts: ArrayLike<number>): number | null {
  if (counts[5] === 0) return null;
  return (counts[0] / counts[1]) * (counts[2] / counts[3]) * (counts[4] / counts[5]);
}
