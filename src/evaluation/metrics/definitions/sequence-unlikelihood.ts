import { unlikelihoodLoss } from '../../../metrics/forced';
import { insideRepeats } from '../../../metrics/loops';
import type { Measure, Metric } from '../metric';
import { ofRatio } from '../sums';
import { idsOf, writtenTokens } from '../units';

const repeatLoss: Measure<[loss: number, tokens: number]> = {
  name: 'repeatLoss',
  needs: ['tokens'],
  take(sample) {
    const tokens = writtenTokens(sample);
    if (!tokens) return undefined;
    const inside = insideRepeats(idsOf(tokens), 4);
    const repeats = tokens.flatMap(({ logprob }, index) => (inside[index] ? (logprob ?? []) : []));
    return [unlikelihoodLoss(repeats.map(Math.exp)), tokens.length];
  },
};

export const sequenceUnlikelihood: Metric = {
  name: 'unlikelihood:sequence',
  explanation: "The model's own loss, per token, for the probability that it gave to repeated 4-grams.",
  direction: 'lower',
  format: 'number',
  measure: repeatLoss,
  estimate: (corpus) => ofRatio(corpus.entries(repeatLoss), (total) => total),
};
