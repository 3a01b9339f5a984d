import { distinctShare, ngramsOf, wordsOf, type Sequence } from './ngrams';

/** A repeat of this many tokens gets the full score. */
export const FULL_REPEAT = 8;

/**
 * For each token, 0 to 1: the length of the longest phrase that ends at it and has occurred before, with
 * 0 for one token or none and 1 from `FULL_REPEAT` on. Later tokens never change an earlier score.
 */
export function repetitionScores(ids: Sequence): number[] {
  const scores = ids.map(() => 0);
  for (let n = 2; n <= FULL_REPEAT; n++) {
    const seen = new Set<string>();
    ngramsOf(ids, n).forEach((gram, start) => {
      if (seen.has(gram)) scores[start + n - 1] = (n - 1) / (FULL_REPEAT - 1);
      else seen.add(gram);
    });
  }
  return scores;
}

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
