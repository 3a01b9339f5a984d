// Which runs are side by side. The first is the baseline.
import { computed } from '@preact/signals';
import type { Run, Trace } from '../../src/formats/trace';
import { focus, moveFocus } from '../state/focus';
import { trace } from '../state/store';
import { useThrottled } from '../state/throttled';

/** Without a choice, as in a trace just opened. */
const SHOWN_AT_FIRST = 6;

export const compared = computed((): Run[] => {
  const runs = trace.value?.runs ?? [];
  const chosen = [...new Set(focus.value.compared)].flatMap((id) => runs.filter((run) => run.id === id));
  return chosen.length > 0 ? chosen : runs.slice(0, SHOWN_AT_FIRST);
});

const comparison = computed(() => ({ trace: trace.value!, runs: compared.value }));

/** The compared runs, at most once in a time that depends on the length of the longest. */
export function useComparison(milliseconds: (tokens: number) => number): { trace: Trace; runs: Run[] } {
  const longest = Math.max(...compared.value.map(({ start, tokens }) => start + tokens.length));
  return useThrottled(comparison.value, compared.value.map(({ id }) => id).join(), milliseconds(longest));
}

function others(id: string): string[] {
  return compared.value.map((run) => run.id).filter((other) => other !== id);
}

export function setCompared(id: string, shown: boolean): void {
  moveFocus({ compared: shown ? [...others(id), id] : others(id) });
}

export function setBaseline(id: string): void {
  moveFocus({ compared: [id, ...others(id)] });
}
