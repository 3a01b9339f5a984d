import { distinctShare, ngramsOf, wordsOf, type Sequence } from './ngrams';

/** The share of n-grams that repeat an earlier one, or null if the sequence is shorter than n. */
export function seqRep(items: Sequence, n: number): number | null {
  const distinct = distinctShare(items, n);
  return distinct === null ? null : 1 - distinct;
}

/** A text's distinct and total word n-grams for n = 2, 3 and 4, as three pairs. They add up over texts. */
export function diversityCounts(text: string): number[] {
  const words = wordsOf(text);
  return [2, 3, 4].flatMap((n) => {
    const grams = ngramsOf(words, n);
    return [new Set(grams).size, grams.length];
  });
}

/** Null without a 4-gram. */
export function diversityFromCounts(counts: ArrayLike<number>): number | null {
  if (counts[5] === 0) return null;
  return (counts[0] / counts[1]) * (counts[2] / counts[3]) * (counts[4] / counts[5]);
}

/** The phrases that end at the same set of positions. `link` leads to the next shorter such group. */
interface State {
  longest: number;
  link: State | null;
  next: Map<number, State>;
}

/**
 * Takes a text's ids one by one, and gives the length of the longest phrase that ends with each and has ended earlier
 * too. It grows a suffix automaton, so a streaming view pays no more for a late token than for an early one.
 */
export function repeatCounter(): (id: number) => number {
  const root: State = { longest: 0, link: null, next: new Map() };
  let last = root;
  return (id) => {
    const added: State = { longest: last.longest + 1, link: root, next: new Map() };
    let state: State | null = last;
    last = added;
    for (; state && !state.next.has(id); state = state.link) state.next.set(id, added);
    if (!state) return 0;
    const seen = state.next.get(id)!;
    const longest = state.longest + 1;
    if (seen.longest === longest) {
      added.link = seen;
      return longest;
    }
    const split: State = { longest, link: seen.link, next: new Map(seen.next) };
    for (; state?.next.get(id) === seen; state = state.link) state.next.set(id, split);
    added.link = seen.link = split;
    return longest;
  };
}
