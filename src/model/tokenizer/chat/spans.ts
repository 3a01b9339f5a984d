// Which stretch of a rendered chat is which message's.
import type { Message } from '../../../formats/messages';
import type { Wrapping } from './conventions';
import type { Origin } from './input';
import type { Excerpt, Rendering } from './rendering';
import type { MessageSpan } from './segments';

/** Excerpts of one turn with no other turn's between them. */
interface Stretch {
  turn: number;
  first: Excerpt;
  last: Excerpt;
  size: number;
}

/**
 * At most one span for each turn, in the order of the text. An assistant's span takes in the tags around its
 * thinking and tool calls, which the model would write itself. `endTokens` are the texts of the model's end tokens.
 */
export function findSpans(
  { text, excerpts }: Rendering,
  messages: readonly Message[],
  wrapping: Wrapping,
  endTokens: readonly string[],
): MessageSpan[] {
  const stretches = stretchesOf(excerpts);
  const longest = new Map<number, Stretch>();
  for (const stretch of stretches)
    if (stretch.size >= (longest.get(stretch.turn)?.size ?? 0)) longest.set(stretch.turn, stretch);

  const spans: MessageSpan[] = [];
  stretches.forEach((stretch, at) => {
    const { turn, first, last } = stretch;
    if (longest.get(turn) !== stretch) return;
    const { role, content } = messages[turn];
    let [start, end] = [first.start, last.end];
    if (role === 'assistant') {
      // A template may take thinking out of the content, and put its own tags around it.
      const [thought, answer] = (typeof content === 'string' ? content : '').split('</think>');
      const thinks = answer !== undefined && thought.replace('<think>', '').trim() !== '';
      const opensWithThought =
        first.origin.field === 'reasoning' || (thinks && !text.startsWith('<think>', start));
      const lead =
        first.origin.call !== undefined
          ? wrapping.beforeCalls
          : opensWithThought
            ? wrapping.beforeReasoning
            : '';
      if (text.slice(spans.at(-1)?.end, start).endsWith(lead)) start -= lead.length;

      if (last.origin.field !== 'content' || (thinks && answer.trim() === ''))
        end += closingLength(
          text.slice(end, stretches.at(at + 1)?.first.start),
          last.origin,
          wrapping,
          endTokens,
        );
    }
    spans.push({ role, turn, start, end });
  });
  return spans;
}

function stretchesOf(excerpts: readonly Excerpt[]): Stretch[] {
  const stretches: Stretch[] = [];
  const labels = new Set<Origin>();
  for (const excerpt of excerpts) {
    const { origin, start, end } = excerpt;
    // A call's name may be written again, in the header of its result.
    if (origin.turn === undefined || labels.has(origin)) continue;
    if (origin.field === 'label') labels.add(origin);
    const open = stretches.at(-1);
    if (open?.turn === origin.turn) Object.assign(open, { last: excerpt, size: open.size + end - start });
    else stretches.push({ turn: origin.turn, first: excerpt, last: excerpt, size: end - start });
  }
  return stretches;
}

/** How much of the text that follows closes the thinking or the tool calls. */
function closingLength(
  after: string,
  { call }: Origin,
  wrapping: Wrapping,
  endTokens: readonly string[],
): number {
  const ends = [wrapping.endOfTurn, ...endTokens]
    .map((end) => (end ? after.indexOf(end) : -1))
    .filter((at) => at >= 0);
  if (ends.length > 0) return Math.min(...ends);
  const closing = call === undefined ? '</think>' : wrapping.afterCalls;
  return closing && after.includes(closing) ? after.lastIndexOf(closing) + closing.length : 0;
}
