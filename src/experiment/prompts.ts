import type { ModelPair } from '../decoding/stage';
import type { Piece, Tokenizer } from '../decoding/tokenizer';
import type { Results } from '../report/experiment/results';
import { InputError } from '../trace/errors';
import type { Design } from './design';

export function promptPieces(
  prompt: string,
  { chat }: Pick<Results['settings'], 'chat'>,
  tokenizer: Tokenizer,
): Piece[] {
  return chat ? tokenizer.encodeChat(prompt, chat) : tokenizer.encode(prompt);
}

/** Before the first batch, so that a long run does not fail at its last row. */
export function checkPrompts({ rows, places, settings }: Design, { model, tokenizer }: ModelPair): void {
  for (const [row, { prompt }] of rows.entries()) {
    const { length } = promptPieces(prompt, settings, tokenizer);
    if (length < model.context) continue;
    throw new InputError(
      `${places[row]}: the prompt has ${length} tokens and the model reads ${model.context}, so nothing can follow it. Shorten it.`,
    );
  }
}
