import type { Decision, Values } from '../formats/trace';
import type { Distribution } from './distribution';
import { TOP_COUNT } from './language-model';
import { storedNumber } from './measure';
import type { StepResult } from './sequence';

/** How many of each stage's leading tokens join the model's own as candidates. */
const STAGE_LEADERS = 5;

/** Why this token. `certain` is for a search that leaves nothing to chance. */
export function decisionOf(result: StepResult, token: number, certain = false): Decision {
  const { raw, stages, final, layer, values } = result;
  const leaders = stages.flatMap(({ p }) => p.top(STAGE_LEADERS));
  const candidates = [...new Set([...raw.top(TOP_COUNT), ...leaders, token])].sort(
    (a, b) => raw.logit(b) - raw.logit(a) || a - b,
  );
  const probabilitiesUnder = (p: Distribution): number[] =>
    candidates.map((id) => storedNumber(p.probability(id), 6));
  return {
    layer,
    kept: final.size,
    keptMass: storedNumber(Math.exp(final.logKeptMass)),
    probability: result.samples && !certain ? storedNumber(final.probability(token)) : 1,
    values: storedValues(values),
    candidates,
    initial: probabilitiesUnder(raw),
    stages: stages.map(({ label, p }) => ({
      stage: label,
      kept: p.size,
      probabilities: probabilitiesUnder(p),
    })),
  };
}

export function storedValues(values: Values): Values {
  const stored = (value: Values[string]): Values[string] =>
    typeof value === 'number' && !Number.isSafeInteger(value) ? storedNumber(value) : value;
  return Object.fromEntries(Object.entries(values).map(([key, value]) => [key, stored(value)]));
}
