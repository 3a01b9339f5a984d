import type { Prefix } from '../prefix';
import type { SearchResult, SearchSpace } from '../search';
import type { SequenceState, StepResult } from '../sequence';
import { defineStage, whole } from '../stage';

/** A next token, and the log-probability of the whole text with it. */
interface Way {
  id: number;
  logprob: number;
}

/** A text on the search's path, with the ways on from it that are still to try, the likeliest last. */
interface Fork {
  advance: StepResult['advance'];
  untried: Way[];
}

export const exact = defineStage({
  name: 'exact',
  kind: 'search',
  summary:
    'Depth-first search for the likeliest text that ends or reaches the length limit. The likeliest text ' +
    'is often the empty one.',
  parameters: {
    budget: whole(
      2000,
      [1, 1_000_000],
      'The most model steps to spend, though the greedy text is always finished.',
    ),
  },
  deterministic: true,
  citation: 'Stahlberg and Byrne 2019, On NMT Search Errors and Model Errors: Cat Got Your Tongue?',
  create: ({ budget }) => ({
    mostSteps: (limit) => Math.max(budget, limit),
    run: (space) => searchExactly(space, budget),
  }),
});

async function searchExactly(space: SearchSpace, budget: number): Promise<SearchResult> {
  let best: { prefix?: Prefix; logprob: number } = { logprob: -Infinity };
  let steps = 0;
  const path: Fork[] = [];

  const open = async (sequence: SequenceState, logprob: number): Promise<void> => {
    const { final, advance } = await space.expand(sequence);
    steps++;
    const scored = (id: number): Way => ({ id, logprob: logprob + final.logprob(id) });
    const isLast = path.length + 1 === space.limit;
    const isBetter = (way: Way): boolean => way.logprob > best.logprob;
    const finishWith = (way?: Way): void => {
      if (way && isBetter(way)) best = { prefix: advance(way.id).prefix, logprob: way.logprob };
    };
    for (const id of isLast ? [final.topId] : space.endTokens) finishWith(scored(id));
    if (isLast) return;
    // One more than the budget can reach is enough to tell that it ran out.
    const reachable = final.top(Math.max(1, budget - steps + 1) + space.endTokens.length);
    const ways = reachable.map(scored).filter(isBetter);
    // The likeliest token that completes a stop string beats every text that begins with a rarer one.
    const finishes = space.finishes(sequence);
    finishWith(ways.find(({ id }) => finishes(id)));
    path.push({ advance, untried: ways.filter(isBetter).reverse() });
  };

  await open(space.start, 0);
  let isGreedy = true;
  while (path.length > 0) {
    const { advance, untried } = path.at(-1)!;
    const way = untried.pop();
    if (!way || way.logprob <= best.logprob) {
      path.pop();
      isGreedy = false;
    } else if (steps >= budget && !isGreedy) {
      break;
    } else {
      const depth = path.length;
      await open(advance(way.id), way.logprob);
      isGreedy &&= path.length > depth;
    }
  }
  const complete = path.length === 0;
  return {
    prefix: best.prefix!,
    values: { logprob: best.logprob, steps, complete },
    notes: complete ? [] : [`The budget of ${budget} steps ran out, so a likelier text may exist.`],
  };
}
