import { majorityCurve, MOST_VOTES, passCurve } from '../../../metrics/pass-at-k';
import { mean, range } from '../../../metrics/statistics';
import { numbered, type Corpus, type Estimator, type Metric } from '../metric';
import { graded, type StoredGrade } from '../sample-grade';
import { byRow, ofMean } from '../sums';

/** All the right answers are one vote, however they were written. */
const RIGHT = '✓';

const voteOf = ({ correct, key }: StoredGrade): string | null =>
  correct ? RIGHT : key === undefined ? null : `✗${key}`;
const isRight = ({ correct }: StoredGrade): boolean => correct;
const COMMON = { direction: 'higher', format: 'share', measure: graded } as const;

export const accuracy: Metric = {
  ...COMMON,
  name: 'accuracy',
  explanation: 'The share of samples whose answer is right.',
  estimate(corpus) {
    const entries = corpus.entries(graded);
    const missing = entries.filter(({ value }) => value.answer === null).length;
    const note = `No answer was found in ${missing} of ${entries.length} samples. They count as wrong.`;
    return { ...ofMean(entries, isRight), ...(missing > 0 && { details: { note } }) };
  },
};

export const uniqueAnswers: Metric = {
  ...COMMON,
  name: 'unique-answers',
  explanation: 'How many different answers a question gets, on average.',
  direction: 'none',
  format: 'number',
  estimate: (corpus) =>
    ofMean(
      byRow(corpus.entries(graded)),
      (samples) => new Set(samples.flatMap((sample) => voteOf(sample) ?? [])).size,
    ),
};

const CURVES = {
  pass: (samples: StoredGrade[]) => passCurve(samples.length, samples.filter(isRight).length),
  maj: (samples: StoredGrade[]) => majorityCurve(samples.slice(0, MOST_VOTES).map(voteOf), RIGHT),
};

function atK(corpus: Corpus, kind: keyof typeof CURVES, k: number): Estimator | string {
  const curves = corpus.once(kind, () =>
    byRow(corpus.entries(graded)).map(({ slot, value }) => ({ slot, value: CURVES[kind](value) })),
  );
  const most = curves.reduce((least, { value }) => Math.min(least, value.length), Infinity);
  if (k > most) return `It takes ${k} samples of each question, and one has only ${most}.`;
  const byK = range(most).map((index) => mean(curves.map(({ value }) => value[index])));
  return { ...ofMean(curves, (curve) => curve[k - 1]), details: { byK } };
}

export const passAtK = numbered('pass@K', 4, (k, name) => ({
  ...COMMON,
  name,
  explanation: `The chance that at least one of ${k} samples is right.`,
  estimate: (corpus) => atK(corpus, 'pass', k),
}));

export const majAtK = numbered('maj@K', 4, (k, name) => ({
  ...COMMON,
  name,
  explanation: `The chance that the commonest answer among ${k} samples is right.`,
  estimate: (corpus) => atK(corpus, 'maj', k),
}));
