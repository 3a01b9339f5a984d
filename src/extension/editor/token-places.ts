// Which characters of a text are which token's.
import type { Span, Token } from '../../formats/trace';
import { firstIndexWhere } from '../../panel/growing';
import { textOf } from '../../trace/runs';
import { tokenOffsets, type TextRange } from '../../trace/spans';

/** Lists of places are in the text's order. A token without text has none, and one in a chat log may have two. */
export interface TokenPlace extends TextRange {
  position: number;
}

/** For a text that is the tokens' own. */
export function placesInText(tokens: readonly Pick<Token, 'text'>[]): TokenPlace[] {
  const offsets = tokenOffsets(tokens);
  return tokens.flatMap(({ text }, position) =>
    text === '' ? [] : [{ position, start: offsets[position], end: offsets[position + 1] }],
  );
}

/**
 * For a prompt that is somewhere in the tokens' text, as when a template has wrapped it and trimmed its ends. A
 * system prompt may quote it, so in a chat the search begins at the user's turn.
 */
export function placesInPrompt(
  prompt: string,
  tokens: readonly Pick<Token, 'text' | 'role'>[],
): TokenPlace[] {
  const core = prompt.trim();
  const from = tokenOffsets(tokens)[tokens.findIndex(({ role }) => role === 'user')];
  const found = textOf(tokens).indexOf(core, from);
  if (found < 0) return [];
  const lead = prompt.indexOf(core);
  const within = (offset: number): number => lead + Math.min(Math.max(offset - found, 0), core.length);
  return placesOver(placesInText(tokens), { start: found, end: found + core.length }).map(
    ({ position, start, end }) => ({ position, start: within(start), end: within(end) }),
  );
}

export function placesOver(places: readonly TokenPlace[], { start, end }: TextRange): TokenPlace[] {
  return places.slice(
    firstIndexWhere(places, (place) => place.end > start),
    firstIndexWhere(places, (place) => place.start >= end),
  );
}

/**
 * The fewest whole tokens that cover the places in the range. An empty range is a cursor: it takes the token after
 * it, or else the one before.
 */
export function spanOver(
  places: readonly TokenPlace[],
  tokens: readonly Pick<Token, 'text'>[],
  range: TextRange,
): Span | undefined {
  const isCursor = range.start === range.end;
  const under = isCursor
    ? placesOver(places, { start: range.start - 1, end: range.end + 1 }).slice(-1)
    : placesOver(places, range);
  const positions = under.map(({ position }) => position).sort((a, b) => a - b);
  if (positions.length === 0) return undefined;
  // The first parts of a split character have no text. Neither has a BOS at position 0, which stays out.
  let [start] = positions;
  while (start > 1 && tokens[start - 1].text === '') start--;
  return { start, end: positions.at(-1)! + 1 };
}

/** Where a span stands, in as few ranges as will do. */
export function rangesOfSpan(places: readonly TokenPlace[], span: Span): TextRange[] {
  const ranges: TextRange[] = [];
  for (const { position, start, end } of places) {
    if (position < span.start || position >= span.end) continue;
    const last = ranges.at(-1);
    if (last?.end === start) last.end = end;
    else ranges.push({ start, end });
  }
  return ranges;
}
