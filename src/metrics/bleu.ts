import { ngramsOf, type Sequence } from './ngrams';
import { sharedNgrams } from './shared-ngrams';
import { countsOf, mean, sum } from './statistics';

const ORDERS = [1, 2, 3, 4];
/** Stands in for an order with no match: smoothing method 1 of Chen and Cherry, as in NLTK. */
const EPSILON = 0.1;

/** BLEU-4 of token ids or words, equal to NLTK's `sentence_bleu` with smoothing method 1. */
export function sentenceBleu(candidate: Sequence, references: readonly Sequence[]): number {
  const matches = ORDERS.map((n) => {
    const counts = references.map((reference) => countsOf(ngramsOf(reference, n)));
    return clippedMatches(candidate, n, (gram) =>
      counts.reduce((most, reference) => Math.max(most, reference.get(gram) ?? 0), 0),
    );
  });
  const lengths = references.map((reference) => reference.length);
  return bleuOf(matches, candidate.length, closestLength(candidate.length, lengths));
}

/** Each text's `sentenceBleu` against all the others, in time and memory linear in the texts. */
export function selfBleuScores(texts: readonly Sequence[]): number[] {
  const matches = sharedNgrams(texts, ORDERS.length);
  const lengths = countsOf(texts.map((text) => text.length));
  const referenceLength = (length: number): number => {
    if (lengths.get(length)! > 1) return length;
    const others = [...lengths.keys()].filter((other) => other !== length);
    return closestLength(length, others);
  };
  return texts.map(({ length }, index) => {
    const own = matches.map((byText) => byText[index]);
    return bleuOf(own, length, referenceLength(length));
  });
}

function clippedMatches(candidate: Sequence, n: number, limit: (gram: string) => number): number {
  const counts = [...countsOf(ngramsOf(candidate, n))];
  return sum(counts.map(([gram, count]) => Math.min(count, limit(gram))));
}

/** The shorter one on ties. */
function closestLength(length: number, lengths: readonly number[]): number {
  return lengths.reduce((best, other) => {
    const lead = Math.abs(best - length) - Math.abs(other - length);
    return lead > 0 || (lead === 0 && other < best) ? other : best;
  }, Infinity);
}

function bleuOf(matches: readonly number[], length: number, referenceLength: number): number {
  if (matches[0] === 0) return 0;
  const logPrecisions = ORDERS.map((n, i) => Math.log((matches[i] || EPSILON) / Math.max(1, length - n + 1)));
  const logBrevity = Math.min(0, 1 - referenceLength / length);
  return Math.exp(logBrevity + mean(logPrecisions));
}
