import { median } from './statistics';
import type { LayerProfile } from './summary';

export type PhaseName = 'guess' | 'refine' | 'perturb';

/** Layers `first` to `last`, both included and counted from 1. */
export interface Phase {
  name: PhaseName;
  first: number;
  last: number;
}

/** How far above the plateau a layer's norm ratio must be to stand out. */
const PLATEAU_FACTOR = 1.5;

/**
 * The phases in order, covering every layer; an empty one is left out. There are none without
 * measurements or with a single layer. The rule is this project's own: see docs/metrics.md.
 */
export function phasesOf(profile: Pick<LayerProfile, 'normRatio' | 'cosine'>): Phase[] {
  const ratios = profile.normRatio.mean;
  const cosines = profile.cosine.mean;
  const layers = ratios.length;
  if (layers < 2 || cosines.length !== layers) return [];

  // Layers in (0.15 L, 0.95 L], in whole numbers so that rounding cannot move an end.
  const middle = (values: number[]): number[] =>
    values.slice(Math.floor((15 * layers) / 100), Math.floor((95 * layers) / 100));
  const threshold = PLATEAU_FACTOR * median(middle(ratios));
  const usualCosine = median(middle(cosines));
  const writesHard = (layer: number): boolean => ratios[layer - 1] > threshold;
  const turns = (layer: number): boolean => cosines[layer - 1] < usualCosine;

  let guessEnd = 1;
  while (guessEnd < layers && writesHard(guessEnd + 1)) guessEnd++;
  let refineEnd = layers;
  while (refineEnd > guessEnd && writesHard(refineEnd) && turns(refineEnd)) refineEnd--;

  const phases: Phase[] = [
    { name: 'guess', first: 1, last: guessEnd },
    { name: 'refine', first: guessEnd + 1, last: refineEnd },
    { name: 'perturb', first: refineEnd + 1, last: layers },
  ];
  return phases.filter(({ first, last }) => first <= last);
}
