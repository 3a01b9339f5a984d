import type { Token } from '../../../formats/trace';
import {
  calibrationOf,
  greedyMargins,
  type Calibration,
  type ScoredAnswer,
} from '../../../metrics/reliability';
import { sum } from '../../../metrics/statistics';
import { grade } from '../../grading/grade';
import type { CharacterSpan } from '../../grading/reader';
import type { StoredMeasurement, Measure, Metric } from '../metric';
import { gradingOf } from '../sample-grade';

/** Keeps 1 / q finite for a very long output. */
const LEAST_CONFIDENCE = 1e-100;

/** A token with no text is a part of the character that follows it. */
function tokensSpelling(tokens: readonly Token[], { start, end }: CharacterSpan): Token[] {
  let offset = 0;
  return tokens.filter(({ text }) => {
    const from = offset;
    offset += text.length;
    return from < end && (offset > start || from === start);
  });
}

const verdict: Measure<ScoredAnswer> = {
  name: 'verdict',
  needs: ['answer', 'tokens'],
  async take(sample, { settings }) {
    const { tokens } = sample;
    const grading = tokens && gradingOf({ ...sample, text: tokens.map(({ text }) => text).join('') });
    if (!grading) return undefined;
    const { reading: given } = await grade(grading.output, grading.gold, settings);
    if (!given) return { confidence: null, right: false };
    const own = settings.confidence === 'answer' ? tokensSpelling(tokens, given) : tokens;
    const confidence = Math.exp(sum(own.map(({ logprob = 0 }) => logprob)));
    return { confidence: Math.max(LEAST_CONFIDENCE, confidence), right: given.correct };
  },
};

function calibrator(
  entries: readonly StoredMeasurement<ScoredAnswer>[],
): (weights?: Uint8Array) => Calibration | null {
  const verdicts = entries.map(({ value }) => value);
  return (weights) => calibrationOf(verdicts, weights && ((index) => weights[entries[index].slot]));
}

/** Ten bins need more answers than one mean does. */
const COMMON = { format: 'number', measure: verdict, minimumRows: 100 } as const;

function error(name: 'ece' | 'brier', explanation: string): Metric {
  return {
    ...COMMON,
    name,
    explanation,
    direction: 'lower',
    estimate(corpus) {
      const calibrate = calibrator(corpus.entries(verdict));
      const reliability = calibrate()?.bins;
      if (!reliability) return 'No answer was found in any sample.';
      return { statistic: (weights) => calibrate(weights)?.[name] ?? null, details: { reliability } };
    },
  };
}

function margin(name: string, condition: 0 | 1, explanation: string): Metric {
  return {
    ...COMMON,
    name,
    explanation,
    direction: 'none',
    needs: ['greedy'],
    estimate(corpus) {
      const groups = [corpus.entries(verdict, 'greedy'), corpus.entries(verdict)];
      if (groups[0].length === 0) return "It needs greedy's answers to the same questions.";
      if (groups[0][0].value === groups[1][0].value) return 'It compares another strategy with greedy.';
      const calibrators = groups.map(calibrator);
      if (calibrators.some((calibrate) => !calibrate())) return 'No answer was found in any sample.';
      return {
        statistic(weights) {
          const [greedy, own] = calibrators.map((calibrate) => calibrate(weights));
          return greedy && own && greedyMargins(greedy, own)[condition];
        },
      };
    },
  };
}

export const CALIBRATION: Metric[] = [
  error(
    'ece',
    "The mean gap between an answer's probability and the accuracy of answers that are as likely.",
  ),
  error(
    'brier',
    "The mean of that gap's square over the answer's probability, so that unlikely answers weigh more.",
  ),
  margin('greedy-margin', 0, 'G₁. At 0 or above, greedy is at least as accurate. Below 0 it shows nothing.'),
  margin(
    'greedy-margin:2',
    1,
    'G₂, the same test by the Brier score. At 0 or above, greedy is at least as accurate.',
  ),
];
