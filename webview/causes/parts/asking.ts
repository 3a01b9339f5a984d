// Asks for the inspected token's attribution.
import { computed, signal } from '@preact/signals';
import { useEffect } from 'preact/hooks';
import { nearestRival } from '../../../src/causes/leaders';
import type { AttributionQuestion } from '../../../src/causes/types';
import { askHost, attributeAnswer, explainedPosition, explainedToken } from '../../state/causes';
import { run } from '../../state/focus';
import { isModelLoaded } from '../../state/inspection';
import { busy, edition } from '../../state/store';

/** How long the selection must rest on a token. */
const REST_MS = 250;

/** Undefined for the mean of all tokens. */
export const rival = computed(() =>
  attributeAnswer.value
    ? attributeAnswer.value.question.against
    : explainedToken.value && nearestRival(explainedToken.value),
);

/** Stays from token to token. */
export const wantsSublayers = signal(false);

/** Asks the present question with this change. */
export function askAttribution(change: Partial<AttributionQuestion> = {}, load = true): void {
  if (explainedPosition.value === null) return;
  const question = {
    position: explainedPosition.value,
    against: rival.value,
    head: attributeAnswer.value?.question.head,
    sublayers: wantsSublayers.value || undefined,
    ...change,
  };
  askHost({ kind: 'attribute', run: run.value!.id, ...question }, load);
}

/** Asks about each token that has no answer, while that loads nothing. Tells whether it is about to. */
export function useAutomaticAttribution(): boolean {
  const isDue =
    explainedPosition.value !== null && !attributeAnswer.value && isModelLoaded.value && !busy.value;
  useEffect(() => {
    if (!isDue) return;
    const timer = setTimeout(() => attributeAnswer.value ?? askAttribution({}, false), REST_MS);
    return () => clearTimeout(timer);
  }, [isDue, edition.value, run.value?.id, explainedPosition.value]);
  return isDue;
}
