/** Token ids or words. */
export type Sequence = readonly (number | string)[];

/** The characters at which Python's `str.split` cuts, so that word counts equal the papers' scripts'. */
// eslint-disable-next-line no-control-regex
const WORD = /[^\p{White_Space}\x1c-\x1f]+/gu;

export function wordsOf(text: string): string[] {
  return text.match(WORD) ?? [];
}

/** One key for each n-gram, in order. Equal n-grams have equal keys. */
export function ngramsOf(items: Sequence, n: number): string[] {
  const keys: string[] = [];
  for (let end = n; end <= items.length; end++) keys.push(items.slice(end - n, end).join('\x1f'));
  return keys;
}

/** Distinct n-grams over all n-grams, or null if the sequence is shorter than n. */
export function distinctShare(items: Sequence, n: number): number | null {
  const grams = ngramsOf(items, n);
  return grams.length > 0 ? new Set(grams).size / grams.length : null;
}
