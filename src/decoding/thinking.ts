import type { Tokenizer } from './tokenizer';

/** Where a turn stands: before any <think>, inside one, or after its </think>. */
export type ThinkingPhase = 'opening' | 'thinking' | 'answer';

type ThinkingTokens = Pick<Tokenizer, 'think' | 'endTokens'>;

/** Each turn begins anew, even after a reply that was cut off while it thought. */
export function phaseAfter(
  phase: ThinkingPhase,
  id: number,
  { think, endTokens }: ThinkingTokens,
): ThinkingPhase {
  if (endTokens.includes(id)) return 'opening';
  if (id === think?.open) return 'thinking';
  return id === think?.close ? 'answer' : phase;
}

export function phaseOf(ids: readonly number[], tokenizer: ThinkingTokens): ThinkingPhase {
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
