// Which tokens of the run in view lack their layers, and whether those are on their way.
import { computed } from '@preact/signals';
import { absenceOf, isComing } from '../../src/panel/unmeasured';
import { lacksLayers } from '../../src/trace/missing-layers';
import { positionsWhere, run, textKey } from './focus';
import { measuring, trace } from './store';

export const withoutLayers = positionsWhere(lacksLayers);

/** Whether the layers that a token lacks are on their way. It stays the same function while tokens arrive. */
export const isComingAt = computed(() => {
  void textKey.value;
  const [shown, whole, runs] = [run.peek(), trace.peek(), measuring.value];
  return (position: number): boolean => !!whole && !!shown && isComing(whole, shown, position, runs);
});

export function absenceAt(position: number): string {
  return absenceOf(isComingAt.value(position));
}
