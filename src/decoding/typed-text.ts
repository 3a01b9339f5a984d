// Text that the user types into the middle of a run.
import { InputError } from '../common/errors';
import { sharedEnds } from '../metrics/token-diff';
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

/**
 * The ids of a run's text after the user has changed it. Only the changed words are tokenised, because a run's own
 * tokens need not be those that its text would give.
 */
export function idsAfterChange(
  tokens: readonly EncodedToken[],
  changed: string,
  tokenizer: Tokenizer,
): number[] {
  const ids = tokens.map(({ id }) => id);
  const text = textOf(tokens);
  if (changed === text) return ids;
  const shared = sharedEnds(text, changed);
  let [first, from] = [0, 0];
  while (first < ids.length && from + tokens[first].text.length <= shared.start)
    from += tokens[first++].text.length;
  let [last, kept] = [ids.length, 0];
  while (last > first && kept + tokens[last - 1].text.length <= shared.end)
    kept += tokens[--last].text.length;
  // Widened to whole words, and to whole characters.
  const joins = (before: string, after: string): boolean =>
    /[\p{L} ]$/u.test(before) && /^\p{L}/u.test(after);
  while (from > 0 && (tokens[first - 1].text === '' || joins(tokens[first - 1].text, changed.slice(from))))
    from -= tokens[--first].text.length;
  while (last < ids.length && kept > 0) {
    const end = changed.length - kept;
    if (
      tokens[last].text !== '' &&
      tokens[last - 1]?.text !== '' &&
      !joins(changed.slice(0, end), changed.slice(end))
    )
      break;
    kept -= tokens[last++].text.length;
  }
  const middle = changed.slice(from, changed.length - kept);
  const before = ids.slice(0, first);
  const encoded =
    middle === ''
      ? []
      : from === 0
        ? tokenizer.encode(middle, { bare: first > 0 })
        : encodeAfter(before, middle, tokenizer);
  return [...before, ...encoded.map(({ id }) => id), ...ids.slice(last)];
}
