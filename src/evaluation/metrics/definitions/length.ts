import type { Measure, Metric } from '../metric';
import { ofMean } from '../sums';
import { units } from '../units';

const unfinished: Measure<boolean> = {
  name: 'unfinished',
  needs: ['finish'],
  take: ({ finish }) => finish && (finish === 'length' || finish === 'context'),
};

export const nonTermination: Metric = {
  name: 'non-termination',
  explanation: 'The share of texts that reach the length limit without an end token.',
  direction: 'lower',
  format: 'share',
  measure: unfinished,
  estimate: (corpus) => ofMean(corpus.entries(unfinished), (flag) => flag),
};

export const length: Metric = {
  name: 'length',
  explanation: 'The mean length of a text, without its prompt and its end token.',
  direction: 'none',
  format: 'number',
  measure: units,
  estimate: (corpus) => ofMean(corpus.entries(units), (items) => items.length),
};
