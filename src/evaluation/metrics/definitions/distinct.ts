import { distinctShare, ngramsOf } from '../../../metrics/ngrams';
import { meanOfKnown } from '../../../metrics/statistics';
import { distinctCounter } from '../distinct';
import { numbered, type Corpus, type Estimator, type Metric } from '../metric';
import { ofMean } from '../sums';
import { tooManyToPool, units } from '../units';

const DIMEN_ORDERS = [1, 2, 3, 4];
const COMMON = { direction: 'reference', format: 'share', measure: units } as const;

function counter(corpus: Corpus, n: number): ReturnType<typeof distinctCounter> {
  return corpus.once(`distinct ${n}`, () =>
    distinctCounter(corpus.entries(units), (items) => ngramsOf(items, n)),
  );
}

/** The mean, over these n, of distinct over all n-grams in the whole set. */
function pooled(corpus: Corpus, orders: readonly number[]): Estimator | string {
  const refusal = tooManyToPool(corpus);
  if (refusal) return refusal;
  const counters = orders.map((n) => counter(corpus, n));
  return {
    resampling: 'halves',
    statistic: (weights) =>
      meanOfKnown(
        counters.map((count) => count(weights)).map(({ distinct, all }) => (all > 0 ? distinct / all : null)),
      ),
  };
}

export const distinctN = numbered('distinct-N', 2, (n, name) => ({
  ...COMMON,
  name,
  explanation: `Distinct ${n}-grams over all ${n}-grams, pooled over the set. It falls as the set grows.`,
  estimate: (corpus) => pooled(corpus, [n]),
}));

export const uniqSeq: Metric = {
  ...COMMON,
  name: 'uniq-seq',
  explanation: 'How many distinct tokens the set uses.',
  format: 'count',
  estimate(corpus) {
    const count = counter(corpus, 1);
    return { resampling: 'halves', statistic: (weights) => count(weights).distinct };
  },
};

export const dimen: Metric = {
  ...COMMON,
  name: 'dimen',
  explanation: "The mean of a text's distinct-1 to distinct-4, averaged over texts.",
  estimate: (corpus) =>
    ofMean(corpus.entries(units), (items) => meanOfKnown(DIMEN_ORDERS.map((n) => distinctShare(items, n)))),
};

export const dimenPooled: Metric = {
  ...COMMON,
  name: 'dimen:pooled',
  explanation: 'The mean of distinct-1 to distinct-4, each pooled over the set.',
  estimate: (corpus) => pooled(corpus, DIMEN_ORDERS),
};
