import type { MetricInfo } from '../../../formats/score';
import type { Token } from '../../../formats/trace';
import { sum } from '../../../metrics/statistics';
import { entropyGapOf, entropyOf, FIRST_IN_MEANS, ratesOf } from '../../../metrics/summary';
import type { Measure, Metric, Need } from '../metric';
import { ofRatio } from '../sums';

/** A mean over the continuations' tokens that have the value. As in a run's summary, only rates take them all. */
function perToken(
  info: Omit<MetricInfo, 'direction'>,
  need: Need,
  valueOf: (token: Token) => number | null | undefined,
): Metric {
  const measure: Measure<[total: number, tokens: number]> = {
    name: info.name,
    needs: [need],
    take({ tokens = [], prompt, promptIds }, { tokenizer }) {
      const start = promptIds?.length ?? tokenizer?.encode(prompt).length ?? FIRST_IN_MEANS;
      const skipped = info.format === 'share' ? 0 : Math.max(0, FIRST_IN_MEANS - start);
      const values = tokens.slice(skipped).flatMap((token) => valueOf(token) ?? []);
      return values.length > 0 ? [sum(values), values.length] : undefined;
    },
  };
  return {
    ...info,
    direction: 'none',
    measure,
    estimate: (corpus) => ofRatio(corpus.entries(measure), (total) => total),
  };
}

export const LENS: Metric[] = [
  perToken(
    {
      name: 'perturbed-rate',
      explanation: 'The share of tokens whose entropy rises in the final layer.',
      format: 'share',
    },
    'lens',
    (token) => ratesOf([token]).perturbed,
  ),
  perToken(
    {
      name: 'substitution-rate',
      explanation: "The share of tokens where the valley's top token is not the final layer's.",
      format: 'share',
    },
    'lens',
    (token) => ratesOf([token]).substituted,
  ),
  perToken(
    {
      name: 'override-rate',
      explanation: "The share of tokens where the strategy did not emit the final layer's top token.",
      format: 'share',
    },
    'tokens',
    (token) => ratesOf([token]).overridden,
  ),
  perToken(
    {
      name: 'entropy-gap',
      explanation: "The mean of the final layer's entropy minus the valley's, in nats.",
      format: 'number',
    },
    'lens',
    entropyGapOf,
  ),
  perToken(
    {
      name: 'entropy',
      explanation: "The mean entropy of the model's own distribution, in nats.",
      format: 'number',
    },
    'tokens',
    entropyOf,
  ),
];
