// The scores of SQuAD, ChartQA and VQA, each with its benchmark's own normalisation.
import { countsOf, mean, sum } from '../../metrics/statistics';
import type { Grade } from './grade';

const RELAXED_TOLERANCE = 0.05;
/** An answer that this many raters gave has full credit. */
const ENOUGH_RATERS = 3;
const DIGIT_NAMES = 'zero one two three four five six seven eight nine ten'.split(' ');

function squadTokens(text: string): string[] {
  return text
    .toLowerCase()
    .replace(/[!-/:-@[-`{-~]/g, '')
    .replace(/(?<![\p{L}\p{N}])(?:a|an|the)(?![\p{L}\p{N}])/gu, ' ')
    .split(/\s+/)
    .filter(Boolean);
}

/** The harmonic mean of precision and recall over words (Rajpurkar et al. 2016). */
export function tokenF1(answer: string, gold: string): number {
  const [given, wanted] = [squadTokens(answer), squadTokens(gold)];
  if (given.length === 0 || wanted.length === 0) return Number(given.length === wanted.length);
  const counts = countsOf(wanted);
  const shared = sum([...countsOf(given)].map(([token, count]) => Math.min(count, counts.get(token) ?? 0)));
  return (2 * shared) / (given.length + wanted.length);
}

/** A number within 5% of the gold one. Words, and 0, must be equal (Masry et al. 2022). */
export function isRelaxedMatch({ goldNumber, reading }: Grade): boolean {
  if (!goldNumber || reading?.number === undefined) return reading?.correct ?? false;
  // The margin keeps 1.05 within 5% of 1, which it is not in binary.
  return Math.abs(reading.number - goldNumber) / Math.abs(goldNumber) <= RELAXED_TOLERANCE + 1e-12;
}

function vqaKey(text: string): string {
  return text
    .toLowerCase()
    .replace(/(?<=\d),(?=\d)|\.(?!\d)|['’]/g, '')
    .replace(/[;/[\]"{}()=+\\_\-><@`,?!*]/g, ' ')
    .split(/\s+/)
    .filter((word) => !['', 'a', 'an', 'the'].includes(word))
    .map((word) => (word === 'none' ? 0 : DIGIT_NAMES.includes(word) ? DIGIT_NAMES.indexOf(word) : word))
    .join(' ');
}

/** A third for each rater who agrees, averaged over the ways to leave one rater out (Antol et al. 2015). */
export function consensus(answer: string, raters: readonly string[]): number {
  const key = vqaKey(answer);
  const agrees = raters.map((rater) => Number(key !== '' && vqaKey(rater) === key));
  const total = sum(agrees);
  return mean(agrees.map((own) => Math.min(1, (total - own) / ENOUGH_RATERS)));
}
