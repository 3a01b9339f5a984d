// What the greedy and the beam form of contrastive decoding share.
import { InputError } from '../../common/errors';
import type { Distribution } from '../distribution';
import type { ProcessorStep } from '../logits-processor';
import { prefixesOf } from '../prefix';
import { defineStage, flag, real, requiredText, share, whole, type StageSetup } from '../stage';

export const CONTRAST_CITATION = 'Li et al. 2023, Contrastive Decoding';

export const CONTRAST_PARAMETERS = {
  amateur: requiredText(
    'A hub name or folder of a model with the same tokenizer, such as distilbert/distilgpt2.',
  ),
  alpha: share(0.1, "Tokens below this share of the top token's probability are not plausible."),
  temperature: real(0.5, [0.01, 100], "The amateur's temperature."),
};

/** The amateur's log-probability of any next token. */
type Amateur = (step: ProcessorStep) => Promise<(id: number) => number>;

/** With `hidePrompt`, the amateur's text begins at the prompt's last token. */
export async function openAmateur(
  name: string,
  { temperature, hidePrompt }: { temperature: number; hidePrompt: boolean },
  { tokenizer, openModel }: StageSetup,
): Promise<Amateur> {
  if (!openModel)
    throw new InputError('contrastive-decoding needs a second model, which this job cannot load.');
  const { model, tokenizer: own } = await openModel(name);
  if (own.fingerprint !== tokenizer.fingerprint) {
    throw new InputError(
      `The amateur ${name} has another tokenizer. Choose a smaller model of the same family.`,
    );
  }
  const lensRequests = [{ layer: model.layers, temperature, logits: true }];
  return async (step) => {
    const prefix = hidePrompt ? prefixesOf(step.history.slice(step.promptLength - 1)).at(-1)! : step.prefix;
    if (prefix.position >= model.context) {
      throw new InputError(`The amateur ${name} reads only ${model.context} tokens. Shorten the text.`);
    }
    const { lensOutputs } = await model.predict({ prefix, lensRequests }, step.signal);
    const [{ logits, logSumExp }] = lensOutputs;
    // Models pad their heads to different sizes, and a row that only one has is no token. Subtracting ∞ cuts it.
    return (id) => (id < logits!.length ? logits![id] - logSumExp : Infinity);
  };
}

/** The tokens with at least `alpha` of the top token's probability, and never fewer than the top `minTokens`. */
export function plausibleTokens(p: Distribution, alpha: number, minTokens: number): Distribution {
  return p.keepLogitsFrom(Math.min(p.maxLogit + Math.log(alpha), p.logit(p.top(minTokens).at(-1)!)));
}

export const contrastiveDecoding = defineStage({
  name: 'contrastive-decoding',
  kind: 'pick',
  summary:
    'Among the plausible tokens, takes the one that this model favours most compared with a smaller, ' +
    "amateur model. For the authors' version, with beam search, use contrastive-decoding-beam.",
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
