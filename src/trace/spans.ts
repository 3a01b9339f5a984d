import type { Token } from '../formats/trace';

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
