import type { Token } from '../formats/trace';

type Ids = readonly Pick<Token, 'id'>[];

export function commonPrefixLength(a: Ids, b: Ids): number {
  let length = 0;
  while (length < a.length && length < b.length && a[length].id === b[length].id) length++;
  return length;
}

export function commonSuffixLength(a: Ids, b: Ids): number {
  return commonPrefixLength(a.toReversed(), b.toReversed());
}

/** How many items two lists share at their start, and how many more at their end. */
export function sharedEnds<Item>(a: ArrayLike<Item>, b: ArrayLike<Item>): { start: number; end: number } {
  const most = Math.min(a.length, b.length);
  let [start, end] = [0, 0];
  while (start < most && a[start] === b[start]) start++;
  while (start + end < most && a[a.length - 1 - end] === b[b.length - 1 - end]) end++;
  return { start, end };
}
