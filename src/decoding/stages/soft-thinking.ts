import type { ProcessorStep } from '../logits-processor';
import { defineStage, real, whole } from '../stage';

export const softThinking = defineStage({
  name: 'soft-thinking',
  kind: 'pick',
  summary:
    "Inside <think>, feeds the model a probability-weighted blend of the top k tokens' embeddings, and " +
    'shows the token with the most weight. Outside <think>, it samples.',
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
    "The authors' settings are temperature:0.6+top-k:30+top-p:0.95+min-p:0.001+soft-thinking. Their code " +
    'blends from the first new token, and also applies Cold Stop to the answer, ending the run. Here ' +
    'blending starts at <think>, and the answer is decoded normally. A trace stores tokens, not blends. ' +
    'When you re-decode with this stage, it rebuilds the blend for each kept token that it would have ' +
    'picked itself. Any other strategy, and analysis, reads the tokens as shown.',
  create({ k, gumbel, patience, entropy }, { tokenizer: { think, endTokens }, note }) {
    if (!think) note('This model has no <think> tag, so soft-thinking only sampled.');
    const close = think?.close;
    if (think && close === undefined)
      note('This model writes </think> as several tokens, so soft-thinking only sampled.');
    return {
      // The state is the count of sure steps in a row.
      initial: 0,
      feedsSoftTokens: true,
      async apply(p, step: ProcessorStep<number>) {
        const sureSteps = step.thinking && (await step.uncut()).entropy < entropy ? step.state + 1 : 0;
        step.remember(() => sureSteps);
        step.record({ soft: false, sureSteps });
        if (close === undefined || !step.thinking) return p;
        step.pickTop();
        if (sureSteps >= patience) return p.only(close);

        const top = p.keepTop(k);
        const mixed =
          gumbel > 0 ? top.rescore((id) => top.logprob(id) + step.gumbel(id)).atTemperature(gumbel) : top;
        if (mixed.topId !== close && !endTokens.includes(mixed.topId)) {
          const ids = [...mixed.ids];
          step.feed({ ids, weights: ids.map((id) => mixed.probability(id)) });
          step.record({ soft: true });
        }
        return mixed;
      },
      noteOn: ({ phases }) =>
        close !== undefined && !phases.has('thinking')
          ? 'No <think> was open, so soft-thinking only sampled. Use the chat template with thinking on, or end the prompt with <think>.'
          : undefined,
    };
  },
});
