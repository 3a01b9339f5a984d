import type { Prediction } from './language-model';
import { lineageOf, type Prefix } from './prefix';
import { cursorAt, planOf, predictAt, runChain, type Course, type Cursor, type Verdict } from './step';

/** Positions predicted at once. Each holds at least one row of logits until it is used. */
const CHUNK = 32;

export interface Followed {
  before: Cursor;
  prediction: Prediction;
  verdict: Verdict;
  after: Cursor;
}

/** Runs the chain along known tokens. `path` holds one prefix for each, the first a child of the cursor's. */
export async function* follow(
  cursor: Cursor,
  path: readonly Prefix[],
  course: Course,
): AsyncGenerator<Followed> {
  for (let start = 0; start < path.length; start += CHUNK) {
    const chunk = path.slice(start, start + CHUNK);
    const predictions = await Promise.all(chunk.map(({ parent }) => predictAt(parent!, course)));
    for (const [index, prefix] of chunk.entries()) {
      const [before, prediction] = [cursor, predictions[index]];
      const verdict = await runChain(before, prediction, course);
      cursor = verdict.advance(prefix.token, prefix);
      yield { before, prediction, verdict, after: cursor };
    }
  }
}

/** The cursor that the strategy would have, had it written the tokens after the prompt itself. */
export async function rebuild(prefix: Prefix, course: Course): Promise<Cursor> {
  const { strategy, promptLength } = course;
  const operations = strategy.chain.map(({ operation }) => operation);
  if (operations.every(({ initial }) => initial === undefined)) return cursorAt(prefix, strategy);

  const lineage = lineageOf(prefix);
  const kept = lineage.slice(promptLength);
  const quiet = { ...course, plan: planOf(strategy, false), rebuilding: true };
  let cursor = cursorAt(lineage[promptLength - 1], strategy);
  if (operations.some(({ blends }) => blends)) {
    // Each blend depends on those before it, so these positions cannot be batched.
    for (const { token } of kept) {
      cursor = (await runChain(cursor, await predictAt(cursor.prefix, quiet), quiet)).advance(token);
    }
  } else {
    for await (const { after } of follow(cursor, kept, quiet)) cursor = after;
  }
  return cursor;
}
