import type { Tokenizer } from './tokenizer';

/** Where a text stands: before any <think>, inside one, or after its </think>. */
export type ThinkingPhase = 'opening' | 'thinking' | 'answer';

export function phaseAfter(
  phase: ThinkingPhase,
  id: number,
  { think }: Pick<Tokenizer, 'think'>,
): ThinkingPhase {
  if (id === think?.open) return 'thinking';
  return id === think?.close ? 'answer' : phase;
}

export function phaseOf(ids: readonly number[], tokenizer: Pick<Tokenizer, 'think'>): ThinkingPhase {
  return ids.reduce<ThinkingPhase>((phase, id) => phaseAfter(phase, id, tokenizer), 'opening');
}

/** A token's `thinking` field, given the phase before it. Both tags count as thinking. */
export function thinkingField(
  before: ThinkingPhase,
  id: number,
  { think }: Pick<Tokenizer, 'think'>,
): { thinking?: true } {
  return before === 'thinking' || id === think?.open ? { thinking: true } : {};
}
