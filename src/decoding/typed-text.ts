// Text that the user types into the middle of a run.
import { InputError } from '../common/errors';
import { textOf } from '../trace/runs';
import type { EncodedToken, Tokenizer } from './tokenizer';

/** The tokens of a text that follows the tokens `before`, which stay as they are. */
export function encodeAfter(before: readonly number[], text: string, tokenizer: Tokenizer): EncodedToken[] {
  if (text === '') throw new InputError('The text to write is empty. Type some.');
  const alone = tokenizer.encode(text, { bare: true });
  if (alone.length === 0) throw new InputError('The tokenizer makes no token of this text. Give another.');
  const spelled = tokenizer.stream(before).push(alone[0].id);
  if (!spelled.startsWith(' ')) return alone;
  // SentencePiece puts a space before a text, which would turn "ing" into " ing". After a newline it puts none.
  const led = tokenizer.encode(`\n${text}`, { bare: true });
  const rest = led.slice(led.findIndex((token) => token.text !== '') + 1);
  return textOf(rest) === text ? rest : alone;
}

export function specialTokenNote(tokens: readonly EncodedToken[], tokenizer: Tokenizer): string | undefined {
  const special = tokens.find(({ id }) => tokenizer.isSpecial(id));
  return (
    special &&
    `The typed text holds ${tokenizer.label(special.id)}, which the model reads as a special token.`
  );
}
