// Which tokens of a rendered chat belong to which message. A chat template gives only one string.
import type { Role, Segment } from '../../decoding/prefix';
import type { EncodedToken } from '../../decoding/tokenizer';

/** Where a message stands in the rendered text, half-open. */
export interface MessageSpan {
  role: Role;
  turn: number;
  start: number;
  end: number;
}

/** A private-use character, which no template trims or changes. */
export const STAND_IN = '\uf8f7';

/**
 * The part of `text` that differs from `other`, which is the same chat rendered with `STAND_IN` as one message.
 * Searching for the message would not do: a template may trim or rewrite it, and may hold the same words itself.
 */
export function changedRange(text: string, other: string): { start: number; end: number } {
  const most = Math.min(text.length, other.length);
  let [start, kept] = [0, 0];
  while (start < most && text[start] === other[start]) start++;
  while (kept < most - start && text.at(-1 - kept) === other.at(-1 - kept)) kept++;
  return { start, end: text.length - kept };
}

/** A token that holds any of a message's characters is that message's. The rest are the template's. */
export function splitByRole(
  tokens: readonly EncodedToken[],
  spans: readonly MessageSpan[],
): Segment<EncodedToken>[] {
  const segments: { role: Role; turn?: number; tokens: EncodedToken[] }[] = [];
  let [offset, open]: [number, MessageSpan | undefined] = [0, undefined];
  for (const token of tokens) {
    // A token with no text is the first part of the next character.
    const reach = offset + Math.max(1, token.text.length);
    const span = spans.find(({ start, end }) => Math.max(start, offset) < Math.min(end, reach));
    if (segments.length === 0 || span !== open)
      segments.push(
        span ? { role: span.role, turn: span.turn, tokens: [] } : { role: 'template', tokens: [] },
      );
    segments.at(-1)!.tokens.push(token);
    open = span;
    offset += token.text.length;
  }
  return segments;
}
