import { real, whole } from '../fields';
import type { Found, Space } from '../search';
import { defineStage } from '../stage';
import type { Cursor } from '../step';

interface Beam {
  cursor: Cursor;
  score: number;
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

/** Follows Transformers with its default, `early_stopping=False`. */
async function searchBeams(space: Space, width: number, penalty: number): Promise<Found> {
  // Enough that a full beam is left even if every end token leads everywhere.
  const breadth = width * Math.max(2, 1 + space.endTokens.length);
  let running: Beam[] = [{ cursor: space.start, score: 0 }];
  let finished: Beam[] = [];
  for (let length = 1; running.length > 0; length++) {
    const verdicts = await Promise.all(running.map(({ cursor }) => space.expand(cursor)));
    const candidates = verdicts.flatMap((verdict, index) => {
      const { cursor, score } = running[index];
      const finishes = space.finishes(cursor);
      return verdict.final
        .top(breadth)
        .map((id) => ({ verdict, finishes, id, score: score + verdict.final.logit(id) }));
    });
    running = [];
    for (const [rank, { verdict, finishes, id, score }] of best(candidates, breadth).entries()) {
      if (length === space.limit || finishes(id)) {
        if (rank < width) finished.push({ cursor: verdict.advance(id), score: score / length ** penalty });
      } else if (running.length < width) {
        running.push({ cursor: verdict.advance(id), score });
      }
    }
    finished = best(finished, width);
    if (finished.length === width && running[0]?.score / length ** penalty <= finished[width - 1].score)
      break;
  }
  const [{ cursor, score }] = finished;
  return { prefix: cursor.prefix, values: { score } };
}

function best<Scored extends { score: number }>(all: readonly Scored[], count: number): Scored[] {
  return all.toSorted((a, b) => b.score - a.score).slice(0, count);
}
