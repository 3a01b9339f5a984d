// Which parts of a text count as the sources of a span.
import { InputError } from '../common/errors';
import { checkLimit } from '../common/limits';
import type { Span } from '../formats/trace';
import { textOf, type GivenToken } from '../trace/runs';
import type { SourceLevel, SourcesQuestion } from './types';
import { replyAt, textUnits } from './units';

const MAX_SOURCES = 1000;
const FINISHED = /[.!?。！？\n]["'”’)*]*\s*$/;

/** The reply that holds the span stays as it is, unless `within` reaches into it. */
export function contextUnits(
  tokens: readonly GivenToken[],
  { span, level, within }: SourcesQuestion,
): { level: SourceLevel; units: Span[] } {
  if (within && !(within.start < within.end && within.end <= span.start)) {
    throw new InputError(
      `The sources ${within.start}:${within.end} must be a range before the span, which starts at ${span.start}. Choose earlier positions.`,
    );
  }
  const context = within ?? { start: 0, end: replyAt(tokens, span.start)?.start ?? span.start };
  const divide = (by: SourceLevel): Span[] => {
    const units = textUnits(tokens, context, by);
    const last = units.at(-1);
    // The start of the sentence that the span goes on with is part of what is explained.
    const leadsIn = last?.end === context.end && !FINISHED.test(textOf(tokens.slice(last.start, last.end)));
    return by === 'sentences' && leadsIn && (!within || within.end === span.start) && units.length > 1
      ? units.slice(0, -1)
      : units;
  };
  const chosen = level ?? (textUnits(tokens, context, 'sentences').length > 1 ? 'sentences' : 'words');
  const units = divide(chosen);
  if (units.length === 0)
    throw new InputError(
      'Only the chat template or white space stands there, so nothing can be removed. Choose a later span.',
    );
  checkLimit('The context', units.length, MAX_SOURCES, chosen, 'Use a coarser level, or only a part of it.');
  return { level: chosen, units };
}
