// What the greedy and the beam form of contrastive decoding share.
import { InputError } from '../trace/errors';
import type { Distribution } from './distribution';
import { real, requiredText, share } from './fields';
import { prefixesOf } from './prefix';
import type { Setup, Step } from './stage';

export const CONTRAST_CITATION = 'Li et al. 2023, Contrastive Decoding';

export const CONTRAST_PARAMETERS = {
  amateur: requiredText(
    'A hub name or folder of a model with the same tokenizer, such as distilbert/distilgpt2.',
  ),
  alpha: share(0.1, "Tokens below this share of the top token's probability are not plausible."),
  temperature: real(0.5, [0.01, 100], "The amateur's temperature."),
};

/** The amateur's log-probability of any next token. */
type Amateur = (step: Step) => Promise<(id: number) => number>;

/** With `hidePrompt`, the amateur's text begins at the prompt's last token. */
export async function openAmateur(
  name: string,
  { temperature, hidePrompt }: { temperature: number; hidePrompt: boolean },
  { tokenizer, openModel }: Setup,
): Promise<Amateur> {
  if (!openModel)
    throw new InputError('contrastive-decoding needs a second model, which this job cannot load.');
  const { model, tokenizer: own } = await openModel(name);
  if (own.fingerprint !== tokenizer.fingerprint) {
    throw new InputError(
      `The amateur ${name} has another tokenizer. Choose a smaller model of the same family.`,
    );
  }
  const views = [{ layer: model.layers, temperature, logits: true }];
  return async (step) => {
    const prefix = hidePrompt ? prefixesOf(step.history.slice(step.promptLength - 1)).at(-1)! : step.prefix;
    if (prefix.position >= model.context) {
      throw new InputError(`The amateur ${name} reads only ${model.context} tokens. Shorten the text.`);
    }
    const { readings } = await model.predict({ prefix, views }, step.signal);
    const [{ logits, logSumExp }] = readings;
    // Models pad their heads to different sizes, and a row that only one has is no token. Subtracting ∞ cuts it.
    return (id) => (id < logits!.length ? logits![id] - logSumExp : Infinity);
  };
}

/** The tokens with at least `alpha` of the top token's probability, and never fewer than the top `minTokens`. */
export function plausibleTokens(p: Distribution, alpha: number, minTokens: number): Distribution {
  return p.keepLogitsFrom(Math.min(p.maxLogit + Math.log(alpha), p.logit(p.top(minTokens).at(-1)!)));
}
