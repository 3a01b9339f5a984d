import type { Gold } from '../../grading/gold';
import { gradeEach, statedText } from '../../grading/grade';
import { consensus as consensusOf, isRelaxedMatch, tokenF1 as tokenF1Of } from '../../grading/partial-credit';
import type { GradingSettings } from '../../grading/settings';
import type { Measure, Metric } from '../metric';
import { gradingOf } from '../sample-grade';
import { ofMean } from '../sums';

/** With fewer, no answer could get full credit. */
const FEWEST_RATERS = 4;
/** A gold answer need not have the mark that outputs are asked for. */
const AS_GOLD: GradingSettings = { answerFormat: 'auto' };

/** `credit` gives null for a row that the metric cannot score, and `unfit` then says why there is no value. */
function meanCredit(
  name: string,
  explanation: string,
  credit: (output: string, gold: Gold, settings: GradingSettings) => number | null | Promise<number>,
  unfit = '',
): Metric {
  const measure: Measure<number | null> = {
    name,
    needs: ['answer'],
    take(sample, { settings }) {
      const grading = gradingOf(sample);
      return grading && credit(grading.output, grading.gold, settings);
    },
  };
  return {
    name,
    explanation,
    direction: 'higher',
    format: 'share',
    measure,
    estimate(corpus) {
      const entries = corpus.entries(measure);
      return entries.some(({ value }) => value === null) ? unfit : ofMean(entries, (value) => value);
    },
  };
}

export const PARTIAL_CREDIT: Metric[] = [
  meanCredit(
    'token-f1',
    "The overlap of the answer's words with the best gold answer's, as SQuAD scores it.",
    (output, { accepted, choices }, settings) => {
      if (choices) return null;
      const answer = statedText(output, settings);
      return Math.max(...accepted.map((gold) => tokenF1Of(answer, statedText(gold, AS_GOLD))));
    },
    'It is not for multiple-choice questions.',
  ),
  meanCredit(
    'relaxed-accuracy',
    'The share of samples that are right, where a number may be off by 5%, as ChartQA scores it.',
    async (output, gold, settings) => Number((await gradeEach(output, gold, settings)).some(isRelaxedMatch)),
  ),
  meanCredit(
    'consensus',
    "How many of a question's raters gave the same answer, as VQA scores it. Four of ten give full credit.",
    (output, { accepted, choices }, settings) =>
      choices || accepted.length < FEWEST_RATERS ? null : consensusOf(statedText(output, settings), accepted),
    `Each gold cell must be a list of at least ${FEWEST_RATERS} raters' answers.`,
  ),
];
