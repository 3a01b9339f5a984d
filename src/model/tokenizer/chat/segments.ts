// Which tokens of a rendered chat belong to which message.
import type { TypedToken } from '../../../decoding/chat-notes';
import type { Role, Segment } from '../../../decoding/prefix';
import type { EncodedToken } from '../../../decoding/tokenizer';
import type { Excerpt } from './rendering';

/** Where a message stands in the rendered text, half-open. */
export interface MessageSpan {
  role: Role;
  turn: number;
  start: number;
  end: number;
}

type IsSpecial = (id: number) => boolean;

/** A token that holds any of a message's characters is that message's. The rest are the template's. */
export function splitByRole(
  tokens: readonly EncodedToken[],
  spans: readonly MessageSpan[],
  isSpecial: IsSpecial,
): Segment<EncodedToken>[] {
  const segments: { role: Role; turn?: number; tokens: EncodedToken[] }[] = [];
  const owners = firstOverlaps(tokens, spans, isSpecial);
  owners.forEach((span, at) => {
    if (at === 0 || span !== owners[at - 1])
      segments.push(
        span ? { role: span.role, turn: span.turn, tokens: [] } : { role: 'template', tokens: [] },
      );
    segments.at(-1)!.tokens.push(tokens[at]);
  });
  return segments;
}

/** The special tokens that the conversation spells, wholly or in part. */
export function typedTokens(
  tokens: readonly EncodedToken[],
  excerpts: readonly Excerpt[],
  isSpecial: IsSpecial,
): TypedToken[] {
  return firstOverlaps(tokens, excerpts, isSpecial).flatMap((excerpt, at) =>
    excerpt && isSpecial(tokens[at].id) ? { label: tokens[at].text.trim(), turn: excerpt.origin.turn } : [],
  );
}

/** For each token, the first of the ordered ranges that holds one of its characters. */
function firstOverlaps<Range extends { start: number; end: number }>(
  tokens: readonly EncodedToken[],
  ranges: readonly Range[],
  isSpecial: IsSpecial,
): (Range | undefined)[] {
  let [offset, next] = [0, 0];
  return tokens.map(({ id, text }) => {
    // A special token may swallow the white space beside it. A token with no text is part of the next character.
    const own = (isSpecial(id) && text.trim()) || text;
    const start = offset + text.indexOf(own);
    offset += text.length;
    while (next < ranges.length && ranges[next].end <= start) next++;
    return next < ranges.length && ranges[next].start < start + Math.max(1, own.length)
      ? ranges[next]
      : undefined;
  });
}
