// What a model reads for each of an experiment's rows.
import { InputError, withPlace } from '../common/errors';
import { tokensIn } from '../decoding/prefix';
import { checkConversationFits, describeLength, encodePrompt } from '../decoding/prompt';
import type { Tokenizer } from '../decoding/tokenizer';
import type { ExperimentConfig } from './config';

const NOTES_SHOWN = 5;

/** All of a model that a prompt is checked against. */
export interface PromptReader {
  id: string;
  tokenizer: Tokenizer;
  context: number;
}

/**
 * Before the first batch, so that a long run does not fail at its last row. Returns the chat template's notes, each
 * once.
 */
export function checkPrompts(config: ExperimentConfig, reader: PromptReader): string[] {
  if (config.settings.data.messages !== undefined && !reader.tokenizer.hasChatTemplate) {
    throw new InputError(
      `${reader.id} has no chat template, so it cannot read messages. Choose an instruction-tuned model, or name a column of text as "prompt" in "data".`,
    );
  }
  const noted = new Map<string, { place: string; rows: number }>();
  for (const [row, place] of config.places.entries()) {
    for (const note of checkRow(config, row, reader)) {
      const first = noted.get(note) ?? { place, rows: 0 };
      noted.set(note, { ...first, rows: first.rows + 1 });
    }
  }
  const notes = [...noted].map(
    ([note, { place, rows }]) => `${place}${rows > 1 ? ` and ${rows - 1} more` : ''}: ${note}`,
  );
  if (notes.length <= NOTES_SHOWN + 1) return notes;
  return [
    ...notes.slice(0, NOTES_SHOWN),
    `There are ${notes.length - NOTES_SHOWN} more such notes. A sample that is opened in the lens shows its own.`,
  ];
}

function checkRow(
  { rows, places, settings }: ExperimentConfig,
  row: number,
  { tokenizer, context }: PromptReader,
): string[] {
  const { prompt, conversation } = rows[row];
  if (conversation) {
    return withPlace(places[row], () => {
      const { segments, notes } = encodePrompt(conversation, settings.chat, tokenizer);
      checkConversationFits(segments, context - 1, context);
      return notes;
    });
  }
  const { segments, notes } = encodePrompt(prompt, settings.chat, tokenizer);
  if (tokensIn(segments).length < context) return notes;
  throw new InputError(
    `${places[row]}: the prompt has ${describeLength(segments)} and the model reads ${context}, so nothing can follow it. Shorten it.`,
  );
}
