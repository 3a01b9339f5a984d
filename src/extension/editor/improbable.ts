// The tokens of a text that are most worth a look.
import type { Token, Trace } from '../../formats/trace';
import { entropyOf } from '../../metrics/summary';
import { COLOUR_MEASURES, contextTest } from '../../panel/colouring';

const FEWEST = 5;
const TOKENS_FOR_EACH = 100;
/** With a weight of 1, new names still outrank slips in source code. */
const ENTROPY_WEIGHT = 2;

/**
 * Their positions, in the text's order. Any new name is improbable, but the model was unsure there. So the entropy
 * counts against a token's surprisal. One with the strongest tint is always among them.
 * `tokens` is a whole text, from position 0.
 */
export function improbablePositions(trace: Trace, tokens: readonly Token[]): number[] {
  const isContext = contextTest(trace, tokens);
  const { edges } = COLOUR_MEASURES.improbable;
  const [least, strongest] = [edges[0], edges.at(-1)!];
  const subject = [...tokens.entries()].filter(([, token]) => !isContext(token));
  const count = Math.max(FEWEST, Math.ceil(subject.length / TOKENS_FOR_EACH));
  return subject
    .map(([position, token]) => ({ position, token, surprisal: -(token.logprob ?? 0) }))
    .filter(({ token, surprisal }) => surprisal >= least && token.text.trim() !== '')
    .map(({ position, token, surprisal }) => ({
      position,
      surprisal,
      excess: surprisal - ENTROPY_WEIGHT * (entropyOf(token) ?? 0),
    }))
    .sort((a, b) => b.excess - a.excess)
    .filter(({ surprisal }, rank) => rank < count || surprisal >= strongest)
    .map(({ position }) => position)
    .sort((a, b) => a - b);
}
