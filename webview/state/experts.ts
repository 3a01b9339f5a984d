// The expert whose tokens are marked in the text and in the heat map.
import { computed, signal } from '@preact/signals';
import { lastRoutedBlock, hasExperts, type ExpertPlace } from '../../src/trace/routing';
import { positionsWhere, tokens } from './focus';
import { tracedModel } from './store';

const asked = signal<{ revision?: string; place: ExpertPlace } | null>(null);

const routed = positionsWhere(hasExperts);

/** How many experts a layer chooses in the run in view, or 0 for a dense model. */
export const expertsPerToken = computed(() => {
  const token = routed.value.length > 0 ? tokens.value[routed.value[0]] : undefined;
  return token?.layers!.experts![lastRoutedBlock(token)]?.length ?? 0;
});

/** It stays from run to run. In another model, the same numbers mean another expert. */
export const markedExpert = computed(() =>
  asked.value && expertsPerToken.value > 0 && asked.value.revision === tracedModel.value?.revision
    ? asked.value.place
    : undefined,
);

/** The weight that gets the strongest tint: four times an even share, where that is less than 1. */
export const strongWeight = computed(() => Math.min(1, 4 / expertsPerToken.value));

export function markExpert(place?: ExpertPlace): void {
  asked.value = place ? { revision: tracedModel.value?.revision, place } : null;
}
