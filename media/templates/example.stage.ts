// A decoding stage of your own. Use it in a strategy as my-stage, or as temperature:0.8+my-stage:2+top-p:0.9.
import type { CustomStage } from './decode-lens';

export default {
  name: 'my-stage',
  summary: 'Favours the tokens that the layer before the last also finds likely.',
  parameters: {
    bonus: { default: 1, min: 0, max: 10, summary: 'Added to the logit of each of those tokens.' },
  },
  signals: {
    rise: {
      label: 'Entropy rise',
      unit: 'nats',
      summary: "The last layer's entropy minus the one before's.",
    },
  },

  apply({ logits, lens, parameters, record }) {
    const [before, last] = lens.slice(-2);
    // Change the logits in place. -Infinity cuts a token.
    for (const id of before.topIds) logits[id] += parameters.bonus;
    record('rise', last.entropy - before.entropy);
  },
} satisfies CustomStage<{ bonus: number }>;
