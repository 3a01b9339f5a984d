import { readAnswers, type AnswerRule } from '../../../metrics/answer';
import { majorityCurve, MOST_VOTES, passCurve } from '../../../metrics/pass-at-k';
import { mean, range } from '../../../metrics/statistics';
import { numbered, type Corpus, type Estimator, type Measure, type Metric, type Sample } from '../metric';
import { byRow, ofMean } from '../sums';

interface Answered {
  /** Null if the output holds no answer. */
  given: string | null;
  gold: string;
}

/** Undefined without a gold answer. */
export function answersOf(
  { text, tokens, answer, thinking = tokens?.at(-1)?.thinking }: Sample,
  rule: AnswerRule,
): ReturnType<typeof readAnswers> | undefined {
  if (!answer?.trim()) return undefined;
  // Some chat templates open the reasoning themselves, and then only the tokens show that it never ended.
  const isUnfinished = thinking && !text.includes('</think>');
  return readAnswers(isUnfinished ? '' : text, answer, rule);
}

const answered: Measure<Answered> = {
  name: 'answer',
  needs: ['answer'],
  take(sample, { settings }) {
    const read = answersOf(sample, settings);
    return read && { given: read.given?.value ?? null, gold: read.gold };
  },
};

const isRight = ({ given, gold }: Answered): boolean => given === gold;
const COMMON = { direction: 'higher', format: 'share', measure: answered } as const;

export const accuracy: Metric = {
  ...COMMON,
  name: 'accuracy',
  explanation: 'The share of samples whose answer is right.',
  estimate(corpus) {
    const entries = corpus.entries(answered);
    const missing = entries.filter(({ value }) => value.given === null).length;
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
      byRow(corpus.entries(answered)),
      (samples) => new Set(samples.flatMap(({ given }) => given ?? [])).size,
    ),
};

const CURVES = {
  pass: (samples: Answered[]) => passCurve(samples.length, samples.filter(isRight).length),
  maj: (samples: Answered[]) =>
    majorityCurve(
      samples.slice(0, MOST_VOTES).map(({ given }) => given),
      samples[0].gold,
    ),
};

function atK(corpus: Corpus, kind: keyof typeof CURVES, k: number): Estimator | string {
  const curves = corpus.once(kind, () =>
    byRow(corpus.entries(answered)).map(({ slot, value }) => ({ slot, value: CURVES[kind](value) })),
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
