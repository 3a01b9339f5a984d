import { real, whole } from '../fields';
import { defineStage, type Step } from '../stage';

export const softThinking = defineStage({
  name: 'soft-thinking',
  kind: 'pick',
  summary:
    "Inside <think>, feeds the model the weighted mean of the top k's embeddings and shows the heaviest token. " +
    'Outside, samples.',
  parameters: {
    k: whole(10, [1, 1000], 'How many tokens are blended.'),
    gumbel: real(0, [0, 100], 'Above 0, the weights are softmax((log p + Gumbel noise) / gumbel).'),
    patience: whole(
      256,
      [1, 1_000_000],
      'Cold Stop: of this many sure steps in a row, the last writes </think>.',
    ),
    entropy: real(
      0.01,
      [0, 100],
      'The entropy, in nats, below which a step is sure. It is measured with the cut stages left out. 0 turns Cold Stop off.',
    ),
  },
  signals: [
    { key: 'soft', label: 'Soft', summary: 'Whether a blend of embeddings was fed in place of this token.' },
    {
      key: 'sureSteps',
      label: 'Sure steps',
      summary: 'How many steps in a row have been sure.',
      unit: 'steps',
    },
  ],
  citation: 'Zhang et al. 2025, Soft Thinking',
  departure:
    "The authors' settings are temperature:0.6+top-k:30+top-p:0.95+min-p:0.001+soft-thinking. Their code blends from " +
    'the first new token, and ends a run whose answer is sure for as many steps; here blending waits for <think>, and ' +
    'the answer is left alone. ' +
    'A trace stores tokens, not blends. Re-decoding with this stage rebuilds the blend of each kept token that it ' +
    'would have picked itself; any other strategy, and analysis, reads the tokens as shown.',
  create({ k, gumbel, patience, entropy }, { tokenizer: { think, endTokens }, note }) {
    if (!think) note('This model has no <think> tag, so soft-thinking only sampled.');
    return {
      // The state is the count of sure steps in a row.
      initial: 0,
      blends: true,
      async apply(p, step: Step<number>) {
        const sureSteps = step.thinking && (await step.uncut()).entropy < entropy ? step.state + 1 : 0;
        step.remember(() => sureSteps);
        step.record({ soft: false, sureSteps });
        if (!think || !step.thinking) return p;
        step.pickTop();
        if (sureSteps >= patience) return p.only(think.close);

        const top = p.keepTop(k);
        const mixed =
          gumbel > 0 ? top.rescore((id) => top.logprob(id) + step.gumbel(id)).atTemperature(gumbel) : top;
        if (mixed.topId !== think.close && !endTokens.includes(mixed.topId)) {
          const ids = [...mixed.ids];
          step.feed({ ids, weights: ids.map((id) => mixed.probability(id)) });
          step.record({ soft: true });
        }
        return mixed;
      },
      noteOn: ({ parts }) =>
        think && !parts.has('thinking')
          ? 'No <think> was open, so soft-thinking only sampled. Use the chat template with thinking on, or end the prompt with <think>.'
          : undefined,
    };
  },
});
