import type { Span, Token } from '../formats/trace';

/** A half-open range of UTF-16 units, as editors count them. */
export interface TextRange {
  start: number;
  end: number;
}

/** Where each token's text starts, in UTF-16 units. One more entry at the end holds the text's length. */
export function tokenOffsets(tokens: readonly Pick<Token, 'text'>[]): number[] {
  const offsets = [0];
  for (const { text } of tokens) offsets.push(offsets[offsets.length - 1] + text.length);
  return offsets;
}

/** The position of the token whose text holds this offset. A token without text holds none. */
export function tokenAt(offsets: readonly number[], offset: number): number | undefined {
  if (offset < 0 || offset >= offsets[offsets.length - 1]) return undefined;
  let [low, high] = [0, offsets.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (offsets[middle] <= offset) low = middle;
    else high = middle;
  }
  return low;
}

/**
 * The fewest whole tokens that cover the range, or undefined if it lies outside the text. An empty range is
 * a cursor: it takes the token after it, or at the end of the text the one before.
 */
export function snapToTokens(offsets: readonly number[], range: TextRange): Span | undefined {
  const length = offsets[offsets.length - 1];
  const from = range.start === length && range.end === length ? length - 1 : Math.max(0, range.start);
  const first = tokenAt(offsets, from);
  const last = tokenAt(offsets, Math.max(from, Math.min(range.end, length) - 1));
  if (first === undefined || last === undefined || (range.start < 0 && range.end <= 0)) return undefined;
  // The first parts of a split character have no text. Neither has a BOS at position 0, which stays out.
  let start = first;
  while (start > 1 && offsets[start - 1] === offsets[start]) start--;
  return { start, end: last + 1 };
}
