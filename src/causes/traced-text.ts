// A run's text, as the jobs that explain it are given it.
import { InputError } from '../common/errors';
import type { Edit } from '../formats/edits';
import type { ModelInfo, Run, Span, Trace } from '../formats/trace';
import { writerOf } from '../metrics/stretches';
import { givenToken, tokensOf, type GivenToken } from '../trace/runs';

export interface RunText {
  /** The trace's model, to check that the ids still mean the same. */
  tracedModel: ModelInfo;
  /** From position 0. */
  tokens: GivenToken[];
  edits?: Edit[];
  /** Sentences for the user about how these tokens differ from what the model was fed. */
  notes?: string[];
}

const SOFT_TOKENS =
  'This text was written with soft-thinking, which feeds mixtures of tokens. It is read here from its tokens alone, so the numbers can differ from the trace.';

/** With the edits under which the token at `position` was measured, which may be an ancestor's. */
export function tracedText(trace: Trace, run: Run, position: number): RunText {
  const { edits, strategy } = writerOf(trace, run, position);
  return {
    tracedModel: trace.model,
    tokens: tokensOf(trace, run).map(givenToken),
    ...(edits && { edits }),
    ...(strategy?.includes('soft-thinking') && { notes: [SOFT_TOKENS] }),
  };
}

/** Refuses a span that is empty, or holds a token that the text lacks or that nothing predicts. */
export function checkPredicted({ start, end }: Span, length: number): void {
  const subject = end === start + 1 ? `Position ${start}` : `The span ${start}:${end}`;
  if (end <= start) throw new InputError(`${subject} is empty. Put the smaller position first.`);
  if (end > length) {
    throw new InputError(
      `${subject} is past the end of the text, whose positions run from 0 to ${length - 1}. Choose among those.`,
    );
  }
  if (start < 1)
    throw new InputError(`${subject} holds the first token, which nothing predicts. Choose from 1 on.`);
}
