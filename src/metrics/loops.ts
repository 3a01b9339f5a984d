import { ngramsOf, type Sequence } from './ngrams';

const LONG_PERIOD = 3;
const COPIES_OF_SHORT_PERIOD = 50;

/** Judges the period with the most trailing copies, the shortest on ties. */
export function endsInLoop(items: Sequence): boolean {
  let best = { period: 0, copies: 1 };
  for (let period = 1; period * (best.copies + 1) <= items.length; period++) {
    let start = items.length - period;
    while (start > 0 && items[start - 1] === items[start - 1 + period]) start--;
    const copies = Math.floor((items.length - start) / period);
    if (copies > best.copies) best = { period, copies };
  }
  return best.period >= LONG_PERIOD || best.copies > COPIES_OF_SHORT_PERIOD;
}

/** For each item, whether it lies in an n-gram that has occurred before. */
export function insideRepeats(items: Sequence, n: number): boolean[] {
  const inside = items.map(() => false);
  const seen = new Set<string>();
  ngramsOf(items, n).forEach((gram, start) => {
    if (seen.has(gram)) inside.fill(true, start, start + n);
    seen.add(gram);
  });
  return inside;
}

/** The share of the continuation's 4-grams that are in the prompt, or null if it has none. */
export function contextRepetition(prompt: Sequence, continuation: Sequence): number | null {
  const known = new Set(ngramsOf(prompt, 4));
  const grams = ngramsOf(continuation, 4);
  return grams.length > 0 ? grams.filter((gram) => known.has(gram)).length / grams.length : null;
}
