import { InputError } from '../common/errors';
import type { ModelAndTokenizer } from '../decoding/language-model';
import { tokensIn } from '../decoding/prefix';
import { describeLength, encodePrompt } from '../decoding/prompt';
import type { ExperimentConfig } from './config';

/** Before the first batch, so that a long run does not fail at its last row. */
export function checkPrompts(
  { rows, places, settings }: ExperimentConfig,
  { model, tokenizer }: ModelAndTokenizer,
): void {
  for (const [row, { prompt }] of rows.entries()) {
    const { segments } = encodePrompt(prompt, settings.chat, tokenizer);
    if (tokensIn(segments).length < model.context) continue;
    throw new InputError(
      `${places[row]}: the prompt has ${describeLength(segments)} and the model reads ${model.context}, so nothing can follow it. Shorten it.`,
    );
  }
}
