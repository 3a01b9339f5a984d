import { selfBleuScores } from '../../../metrics/bleu';
import type { Metric } from '../metric';
import { ofMean } from '../sums';
import { tooManyToPool, units } from '../units';

export const selfBleu: Metric = {
  name: 'self-bleu',
  explanation: "Each text's BLEU-4 against all the others: high when the texts resemble each other.",
  direction: 'reference',
  format: 'number',
  measure: units,
  bounds: [0, 1],
  minimumRows: 100,
  estimate(corpus) {
    const entries = corpus.entries(units);
    if (entries.length < 2) return 'It takes at least two texts.';
    const refusal = tooManyToPool(corpus);
    if (refusal) return refusal;
    const scores = selfBleuScores(entries.map(({ value }) => value));
    const scored = entries.map(({ slot }, index) => ({ slot, value: scores[index] }));
    return { ...ofMean(scored, (score) => score), mutual: true };
  },
};
