import type { SearchResult, SearchSpace } from '../search';
import type { SequenceState, StepResult } from '../sequence';
import { defineStage, real, whole } from '../stage';

interface Beam {
  sequence: SequenceState;
  score: number;
}

/** For each beam, the tokens that may extend it to this length. There is at least one in all. */
export type Shortlist = (results: readonly StepResult[], length: number) => number[][];

/**
 * Follows Transformers with its default, `early_stopping=False`. A text's score is the sum of its tokens' logits after
 * the chain. Without a `shortlist`, every token that the chain keeps is weighed.
 */
export async function searchBeams(
  space: SearchSpace,
  width: number,
  penalty: number,
  shortlist?: Shortlist,
): Promise<SearchResult> {
  // Enough that a full beam is left even if every end token leads everywhere.
  const breadth = width * Math.max(2, 1 + space.endTokens.length);
  let running: Beam[] = [{ sequence: space.start, score: 0 }];
  let finished: Beam[] = [];
  for (let length = 1; running.length > 0; length++) {
    const results = await Promise.all(running.map(({ sequence }) => space.expand(sequence)));
    const ids = shortlist?.(results, length) ?? results.map(({ final }) => final.top(breadth));
    const candidates = results.flatMap((result, index) => {
      const { sequence, score } = running[index];
      const finishes = space.finishes(sequence);
      return ids[index].map((id) => ({ result, finishes, id, score: score + result.final.logit(id) }));
    });
    running = [];
    for (const [rank, { result, finishes, id, score }] of best(candidates, breadth).entries()) {
      if (length === space.limit || finishes(id)) {
        if (rank < width) finished.push({ sequence: result.advance(id), score: score / length ** penalty });
      } else if (running.length < width) {
        running.push({ sequence: result.advance(id), score });
      }
    }
    finished = best(finished, width);
    if (finished.length === width && running[0]?.score / length ** penalty <= finished[width - 1].score)
      break;
  }
  const [{ sequence, score }] = finished;
  return { prefix: sequence.prefix, values: { score } };
}

/** The `count` highest scores, highest first. */
export function best<Scored extends { score: number }>(all: readonly Scored[], count: number): Scored[] {
  return all.toSorted((a, b) => b.score - a.score).slice(0, count);
}

export const beam = defineStage({
  name: 'beam',
  kind: 'search',
  summary: 'Beam search. The stages before it act on log-probabilities, and nothing is renormalised.',
  parameters: {
    width: whole(4, [1, 64], 'How many texts stay in the running.'),
    'length-penalty': real(1, [-10, 10], "A finished text's score is divided by its length to this power."),
  },
  deterministic: true,
  create: ({ width, 'length-penalty': penalty }) => ({
    onLogprobs: true,
    mostSteps: (limit) => width * limit,
    run: (space) => searchBeams(space, width, penalty),
  }),
});
