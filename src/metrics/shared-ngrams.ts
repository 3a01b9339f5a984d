import type { Sequence } from './ngrams';

/**
 * For n = 1 to `longest`, how many of each text's n-grams another text has too, each clipped to its highest count
 * in one other text. It sorts positions by counting, because a table of n-grams slows down as it grows.
 */
export function sharedNgrams(texts: readonly Sequence[], longest: number): Int32Array[] {
  const { items, owners, kinds } = flatten(texts);
  // Positions at which an n-gram starts, equal ones together and in order; and a number for each one's n-gram.
  let order: Int32Array = items.map((_, position) => position);
  let grams = new Int32Array(items.length + 1);
  return Array.from({ length: longest }, (_, shorter) => {
    if (shorter > 0) order = order.filter((at) => owners[at - 1] === owners[at]).map((at) => at - 1);
    order = sortedBy(order, items, kinds);
    const tails = grams;
    grams = new Int32Array(tails.length);
    const matches = new Int32Array(texts.length);
    for (let start = 0, end = 0; start < order.length; start = end) {
      const first = order[start];
      const isSame = (at: number): boolean =>
        items[at] === items[first] && tails[at + 1] === tails[first + 1];
      while (end < order.length && isSame(order[end])) grams[order[end++]] = start;
      if (end - start > 1) credit(order.subarray(start, end), owners, matches);
    }
    return matches;
  });
}

function flatten(texts: readonly Sequence[]): { items: Int32Array; owners: Int32Array; kinds: number } {
  const total = texts.reduce((count, text) => count + text.length, 0);
  const [items, owners] = [new Int32Array(total), new Int32Array(total)];
  const numbers = new Map<number | string, number>();
  let position = 0;
  texts.forEach((text, owner) => {
    for (const item of text) {
      items[position] = numbers.get(item) ?? numbers.set(item, numbers.size).size - 1;
      owners[position++] = owner;
    }
  });
  return { items, owners, kinds: numbers.size };
}

/** Stable. */
function sortedBy(positions: Int32Array, items: Int32Array, kinds: number): Int32Array {
  const starts = new Int32Array(kinds + 1);
  for (let i = 0; i < positions.length; i++) starts[items[positions[i]] + 1]++;
  for (let kind = 0; kind < kinds; kind++) starts[kind + 1] += starts[kind];
  const sorted = new Int32Array(positions.length);
  for (let i = 0; i < positions.length; i++) sorted[starts[items[positions[i]]]++] = positions[i];
  return sorted;
}

/** Every occurrence of one n-gram matches, but for those by which one text leads all the others. */
function credit(positions: Int32Array, owners: Int32Array, matches: Int32Array): void {
  let [leader, most, second] = [0, 0, 0];
  for (let start = 0, end = 0; start < positions.length; start = end) {
    const owner = owners[positions[start]];
    while (end < positions.length && owners[positions[end]] === owner) end++;
    const count = end - start;
    matches[owner] += count;
    second = Math.max(second, Math.min(most, count));
    if (count > most) [leader, most] = [owner, count];
  }
  matches[leader] -= most - second;
}
