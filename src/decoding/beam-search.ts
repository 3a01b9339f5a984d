import type { Found, Space } from './search';
import type { Cursor, Verdict } from './step';

interface Beam {
  cursor: Cursor;
  score: number;
}

/** For each beam, the tokens that may extend it to this length. There is at least one in all. */
export type Shortlist = (verdicts: readonly Verdict[], length: number) => number[][];

/**
 * Follows Transformers with its default, `early_stopping=False`. A text's score is the sum of its tokens' logits after
 * the chain. Without a `shortlist`, every token that the chain keeps is weighed.
 */
export async function searchBeams(
  space: Space,
  width: number,
  penalty: number,
  shortlist?: Shortlist,
): Promise<Found> {
  // Enough that a full beam is left even if every end token leads everywhere.
  const breadth = width * Math.max(2, 1 + space.endTokens.length);
  let running: Beam[] = [{ cursor: space.start, score: 0 }];
  let finished: Beam[] = [];
  for (let length = 1; running.length > 0; length++) {
    const verdicts = await Promise.all(running.map(({ cursor }) => space.expand(cursor)));
    const ids = shortlist?.(verdicts, length) ?? verdicts.map(({ final }) => final.top(breadth));
    const candidates = verdicts.flatMap((verdict, index) => {
      const { cursor, score } = running[index];
      const finishes = space.finishes(cursor);
      return ids[index].map((id) => ({ verdict, finishes, id, score: score + verdict.final.logit(id) }));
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

/** The `count` highest scores, highest first. */
export function best<Scored extends { score: number }>(all: readonly Scored[], count: number): Scored[] {
  return all.toSorted((a, b) => b.score - a.score).slice(0, count);
}
