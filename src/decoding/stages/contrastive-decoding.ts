import { InputError } from '../../trace/errors';
import { real, requiredText, share } from '../fields';
import type { LanguageModel } from '../language-model';
import { defineStage, type Setup } from '../stage';

export const contrastiveDecoding = defineStage({
  name: 'contrastive-decoding',
  kind: 'pick',
  summary:
    'Of the plausible tokens, takes the one that this model favours most over a smaller, amateur model.',
  parameters: {
    amateur: requiredText(
      'A hub name or folder of a model with the same tokenizer, such as distilbert/distilgpt2.',
    ),
    alpha: share(0.1, "Tokens below this share of the top token's probability are not plausible."),
    temperature: real(0.5, [0.01, 100], "The amateur's temperature."),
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
  citation: 'Li et al. 2023, Contrastive Decoding',
  departure:
    'The paper runs a beam search and hides most of the prompt from the amateur. Here the pick is greedy, and the amateur reads all of it.',
  async create({ amateur: name, alpha, temperature }, setup) {
    const amateur = await openAmateur(name, setup);
    const views = [{ layer: amateur.layers, temperature, logits: true }];
    return {
      async apply(p, step) {
        step.pickTop();
        if (step.rebuilding) return p;
        if (step.history.length > amateur.context) {
          throw new InputError(`The amateur ${name} reads only ${amateur.context} tokens. Shorten the text.`);
        }
        const { readings } = await amateur.predict({ prefix: step.prefix, views }, step.signal);
        const [{ logits, logSumExp }] = readings;
        // Models pad their heads to different sizes, and a row that only one has is no token.
        const scored = p
          .keepLogitsFrom(p.maxLogit + Math.log(alpha))
          .rescore((id) => (id < logits!.length ? p.logprob(id) - (logits![id] - logSumExp) : -Infinity));
        step.record({ contrast: scored.maxLogit });
        return scored;
      },
    };
  },
});

async function openAmateur(name: string, { tokenizer, openModel }: Setup): Promise<LanguageModel> {
  if (!openModel)
    throw new InputError('contrastive-decoding needs a second model, which this job cannot load.');
  const amateur = await openModel(name);
  if (amateur.tokenizer.fingerprint === tokenizer.fingerprint) return amateur.model;
  throw new InputError(
    `The amateur ${name} has another tokenizer. Choose a smaller model of the same family.`,
  );
}
