import { InputError } from '../../common/errors';
import { accuracy, majAtK, passAtK, uniqueAnswers } from './definitions/answers';
import { bertscore } from './definitions/bertscore';
import { CALIBRATION } from './definitions/calibration';
import { dimen, dimenPooled, distinctN, uniqSeq } from './definitions/distinct';
import { diversity } from './definitions/diversity';
import { frechet } from './definitions/frechet';
import { frequencyClasses, zipf } from './definitions/frequencies';
import { length, nonTermination } from './definitions/length';
import { LENS } from './definitions/lens';
import { coherence, perplexity } from './definitions/likelihood';
import { FRONTIERS } from './definitions/mauve';
import { PARTIAL_CREDIT } from './definitions/partial-credit';
import { contextRep, loopRate, seqRepN } from './definitions/repetition';
import { selfBleu } from './definitions/self-bleu';
import { sequenceUnlikelihood } from './definitions/sequence-unlikelihood';
import { TEACHER_FORCED } from './definitions/teacher-forced';
import type { MetricFamily, Metric } from './metric';

/** Every metric, in the order of the docs. A new one is a file in definitions/ and a line here. */
const CATALOGUE: readonly (Metric | MetricFamily)[] = [
  seqRepN,
  diversity,
  distinctN,
  uniqSeq,
  dimen,
  dimenPooled,
  contextRep,
  loopRate,
  nonTermination,
  length,
  selfBleu,
  zipf,
  frequencyClasses,
  coherence,
  perplexity,
  bertscore,
  ...TEACHER_FORCED,
  sequenceUnlikelihood,
  ...FRONTIERS,
  frechet,
  accuracy,
  ...PARTIAL_CREDIT,
  uniqueAnswers,
  passAtK,
  majAtK,
  ...CALIBRATION,
  ...LENS,
];

export const METRIC_FAMILIES: readonly MetricFamily[] = CATALOGUE.map((entry) =>
  'match' in entry
    ? entry
    : {
        pattern: entry.name,
        example: entry.name,
        match: (name) => (name === entry.name ? [entry] : undefined),
      },
);

/** Each metric once, under the name that its score will have. An unknown name is an InputError. */
export function findMetrics(names: readonly string[]): Metric[] {
  const metrics = names.flatMap((name) => {
    for (const family of METRIC_FAMILIES) {
      const found = family.match(name.trim().toLowerCase());
      if (found) return found;
    }
    const known = METRIC_FAMILIES.map(({ example }) => example).join(', ');
    throw new InputError(`There is no metric ${JSON.stringify(name)}. Choose from ${known}.`);
  });
  return [...new Map(metrics.map((metric) => [metric.name, metric])).values()];
}
