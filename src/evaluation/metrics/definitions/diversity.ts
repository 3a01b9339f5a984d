import { diversityCounts, diversityFromCounts } from '../../../metrics/repetition';
import type { Measure, Metric } from '../metric';
import { ofSums } from '../sums';

const wordGrams: Measure<number[]> = {
  name: 'wordGrams',
  needs: [],
  take: ({ text }) => diversityCounts(text),
};

export const diversity: Metric = {
  name: 'diversity',
  explanation: 'The product, for n = 2 to 4, of the share of word n-grams that are new within their text.',
  direction: 'reference',
  format: 'share',
  measure: wordGrams,
  estimate: (corpus) => ofSums(corpus.entries(wordGrams), (counts) => counts, diversityFromCounts),
};
