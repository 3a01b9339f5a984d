// Which runs are side by side. The first is the baseline.
import { computed } from '@preact/signals';
import type { Run } from '../../src/formats/trace';
import { focus, moveFocus } from '../state/focus';
import { trace } from '../state/store';

/** Without a choice, as in a trace just opened. */
const SHOWN_AT_FIRST = 6;

export const compared = computed((): Run[] => {
  const runs = trace.value?.runs ?? [];
  const chosen = [...new Set(focus.value.compared)].flatMap((id) => runs.filter((run) => run.id === id));
  return chosen.length > 0 ? chosen : runs.slice(0, SHOWN_AT_FIRST);
});

function others(id: string): string[] {
  return compared.value.map((run) => run.id).filter((other) => other !== id);
}

export function setCompared(id: string, shown: boolean): void {
  moveFocus({ compared: shown ? [...others(id), id] : others(id) });
}

export function setBaseline(id: string): void {
  moveFocus({ compared: [id, ...others(id)] });
}
