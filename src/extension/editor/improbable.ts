// The tokens of a text that are most worth a look.
import type { Token, Trace } from '../../formats/trace';
import { entropyOf } from '../../metrics/summary';
import { COLOUR_MEASURES, contextTest } from '../../panel/colouring';

const FEWEST = 10;
const TOKENS_FOR_EACH = 100;

/**
 * Their positions, in the text's order. Any new name is improbable, so tokens are ranked by how far their surprisal
 * exceeds the entropy, which is the surprisal that the model expected. `tokens` is a whole text, from position 0.
 */
export function improbablePositions(trace: Trace, tokens: readonly Token[]): number[] {
  const isContext = contextTest(trace, tokens);
  const [least] = COLOUR_MEASURES.improbable.edges;
  const subject = [...tokens.entries()].filter(([, token]) => !isContext(token));
  return subject
    .map(([position, token]) => ({ position, token, surprisal: -(token.logprob ?? 0) }))
    .filter(({ token, surprisal }) => surprisal >= least && token.text.trim() !== '')
    .map(({ position, token, surprisal }) => ({ position, excess: surprisal - (entropyOf(token) ?? 0) }))
    .sort((a, b) => b.excess - a.excess)
    .slice(0, Math.max(FEWEST, Math.ceil(subject.length / TOKENS_FOR_EACH)))
    .map(({ position }) => position)
    .sort((a, b) => a - b);
}
