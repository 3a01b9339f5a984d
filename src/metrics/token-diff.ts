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
