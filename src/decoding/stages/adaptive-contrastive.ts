// The map from a change in entropy to k and α that adaptive contrastive search introduced and GUARD kept.
import { median } from '../../metrics/statistics';
import type { ProcessorStep } from '../logits-processor';
import { defineStage, real } from '../stage';
import { contrastOn, SIMILARITY } from './contrastive-search';

const EDGE = 0.9999;

/** Stretches a difference of entropies, as a share of the largest possible one, over the whole line. */
export function stretch(difference: number, scale: number): number {
  return scale > 0 ? Math.atanh(Math.min(EDGE, Math.max(-EDGE, difference / scale))) : 0;
}

export function logistic(x: number): number {
  return 1 / (1 + Math.exp(-x));
}

/** From 5 to 15, not yet rounded. */
export function candidateCount(shift: number): number {
  return 10 * logistic(shift) + 5;
}

/** The entropies of the earlier steps: over all tokens, and over each step's own top k. */
interface Earlier {
  all: readonly number[];
  top: readonly number[];
}

export const adaptiveContrastive = defineStage({
  name: 'adaptive-contrastive',
  kind: 'pick',
  summary: 'Contrastive search in which k and α rise when the entropy is above its median so far.',
  parameters: { q: real(1, [0, 100], 'How strongly they follow the entropy.') },
  signals: [
    { key: 'k', label: 'k', summary: 'How many candidates were weighed.', unit: 'tokens' },
    { key: 'alpha', label: 'α', summary: 'The weight of the likeness to the text so far.' },
    SIMILARITY,
  ],
  deterministic: true,
  citation: 'Garces Arias et al. 2024, Adaptive Contrastive Search',
  departure: "The authors' code rounds α to two decimals, and we do not.",
  create({ q }, { model }) {
    const contrast = contrastOn(model);
    const shift = (entropy: number, earlier: readonly number[], tokens: number): number =>
      earlier.length > 0 ? q * stretch(entropy - median(earlier), Math.log(tokens)) : 0;
    return {
      initial: { all: [], top: [] } satisfies Earlier,
      apply(p, step: ProcessorStep<Earlier>) {
        const { all, top } = step.state;
        const k = Math.round(candidateCount(shift(p.entropy, all, model.vocabularySize)));
        const topEntropy = p.keepTop(k).entropy;
        const alpha = logistic(shift(topEntropy, top, k));
        step.remember(() => ({ all: [...all, p.entropy], top: [...top, topEntropy] }));
        step.record({ k, alpha });
        return contrast(p, step, k, alpha);
      },
    };
  },
});
