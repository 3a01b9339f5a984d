import { CONTRAST_CITATION, CONTRAST_PARAMETERS, openAmateur, plausibleTokens } from '../contrast';
import { flag, whole } from '../fields';
import { defineStage } from '../stage';

export const contrastiveDecoding = defineStage({
  name: 'contrastive-decoding',
  kind: 'pick',
  summary:
    'Of the plausible tokens, takes the one that this model favours most over a smaller, amateur model. ' +
    "For the authors' form, with beams, use contrastive-decoding-beam.",
  parameters: {
    ...CONTRAST_PARAMETERS,
    'hide-prompt': flag(false, "Show the amateur only the prompt's last token and what follows it."),
    'min-tokens': whole(1, [1, 1000], 'This many of the top tokens are always plausible.'),
  },
  signals: [
    {
      key: 'contrast',
      label: 'Contrast',
      summary: "The chosen token's log p − log p_amateur.",
      unit: 'nats',
    },
  ],
  deterministic: true,
  citation: CONTRAST_CITATION,
  departure:
    "The pick is greedy, and by default the amateur reads the whole prompt. The authors' code searches with beams, " +
    'and has hide-prompt=true,min-tokens=2.',
  async create(
    { amateur: name, alpha, temperature, 'hide-prompt': hidePrompt, 'min-tokens': minTokens },
    setup,
  ) {
    const amateur = await openAmateur(name, { temperature, hidePrompt }, setup);
    return {
      async apply(p, step) {
        step.pickTop();
        if (step.rebuilding) return p;
        const amateurLogprob = await amateur(step);
        const scored = plausibleTokens(p, alpha, minTokens).rescore(
          (id) => p.logprob(id) - amateurLogprob(id),
        );
        step.record({ contrast: scored.maxLogit });
        return scored;
      },
    };
  },
});
