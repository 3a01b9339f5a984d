import { range } from '../metrics/statistics';
import type { LanguageModel, Prediction, Query, Reading, View } from './language-model';
import type { Prefix } from './prefix';

/** The views that a step's readers want, with each distinct one asked for once. */
export interface ViewPlan {
  query(prefix: Prefix): Query;
  reading(prediction: Prediction, view: View): Reading;
}

/** Every layer through the final norm and the head, layer 1 first. */
export function lensViews(layers: number): View[] {
  return range(layers).map((index) => ({ layer: index + 1 }));
}

/** The same, through the model's tuned lens if it has one. */
export function measuredViews({ layers, lens }: LanguageModel): View[] {
  return lensViews(layers).map((view) => (lens && view.layer < layers ? { ...view, lens } : view));
}

function keyOf({ layer, norm = true, temperature = 1, lens }: View): string {
  return `${layer} ${norm} ${temperature} ${lens !== undefined}`;
}

export function planViews(wanted: readonly View[], valley?: readonly View[]): ViewPlan {
  const merged = new Map<string, View>();
  for (const view of wanted) merged.set(keyOf(view), { ...merged.get(keyOf(view)), ...view });
  const views = [...merged.values()];
  const places = new Map([...merged.keys()].map((key, index) => [key, index]));
  const indexOf = (view: View): number => places.get(keyOf(view))!;
  const valleyLogits = valley?.map(indexOf);
  return {
    query: (prefix) => ({ prefix, views, valleyLogits }),
    reading: ({ readings }, view) => readings[indexOf(view)],
  };
}
