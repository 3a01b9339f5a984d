import type { Tokenizer } from './tokenizer';

/** Where a text stands: before any <think>, inside one, or after its </think>. */
export type Part = 'opening' | 'thinking' | 'answer';

export function partAfter(part: Part, id: number, { think }: Pick<Tokenizer, 'think'>): Part {
  if (id === think?.open) return 'thinking';
  return id === think?.close ? 'answer' : part;
}

export function partOf(ids: readonly number[], tokenizer: Pick<Tokenizer, 'think'>): Part {
  return ids.reduce<Part>((part, id) => partAfter(part, id, tokenizer), 'opening');
}

/** A token's `thinking` field, given the part before it. Both tags count as thinking. */
export function thinkingField(
  before: Part,
  id: number,
  { think }: Pick<Tokenizer, 'think'>,
): { thinking?: true } {
  return before === 'thinking' || id === think?.open ? { thinking: true } : {};
}
