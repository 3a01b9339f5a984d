// The map from a change in entropy to k and α that adaptive contrastive search introduced and GUARD kept.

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
