import type { ThinkingPhase, Tokenizer } from './tokenizer';

type ThinkingTokens = Pick<Tokenizer, 'think' | 'endTokens'>;

/** No tag has more tokens than this, even if each of its letters is one. */
export const LONGEST_TAG = 10;

/**
 * After `id`, which follows the first `length` of `ids`. Each turn begins anew, even after a reply that was cut off
 * while it thought.
 */
export function phaseAfter(
  phase: ThinkingPhase,
  id: number,
  { think, endTokens }: ThinkingTokens,
  ids: readonly number[],
  length = ids.length,
): ThinkingPhase {
  if (endTokens.includes(id)) return 'opening';
  if (think?.phaseAfter)
    return think.phaseAfter(phase, id, () => ids.slice(Math.max(0, length - LONGEST_TAG), length));
  if (id === think?.open) return 'thinking';
  return id === think?.close ? 'answer' : phase;
}

export function phaseOf(ids: readonly number[], tokenizer: ThinkingTokens): ThinkingPhase {
  return ids.reduce<ThinkingPhase>((phase, id, at) => phaseAfter(phase, id, tokenizer, ids, at), 'opening');
}

/** Whether a token from position `start` on ends the thinking. */
export function closesThinking(ids: readonly number[], start: number, tokenizer: ThinkingTokens): boolean {
  const { think } = tokenizer;
  if (!think) return false;
  if (think.close !== undefined) return ids.includes(think.close, start);
  return ids.some((id, at) => at >= start && phaseAfter('thinking', id, tokenizer, ids, at) === 'answer');
}

/** A token's `thinking` field, given the phases around it. Both tags count as thinking. */
export function thinkingField(before: ThinkingPhase, after: ThinkingPhase): { thinking?: true } {
  return before === 'thinking' || after === 'thinking' ? { thinking: true } : {};
}
