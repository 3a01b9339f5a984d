// One teacher-forced step. `gold` is the probability that the strategy gives the text's own token.
import { sum } from './statistics';

const REP_WINDOWS = [16, 32, 128, 512];
/** A 32-bit probability cannot be told from 1 beyond this. */
const LEAST_COMPLEMENT = 1e-7;

/** `squaredNorm` is the sum of the distribution's squared probabilities. */
export function sparsemaxScore(gold: number, squaredNorm: number): number {
  return gold + (1 - squaredNorm) / 2;
}

/** The Jensen-Shannon divergence from the distribution that is certain of the gold token. */
export function divergenceFromGold(gold: number): number {
  const own = gold > 0 ? gold * Math.log(gold) : 0;
  return Math.LN2 + (own - (1 + gold) * Math.log1p(gold)) / 2;
}

export function smoothedLogprob(gold: number, epsilon: number, vocabularySize: number): number {
  return Math.log((gold + epsilon) / (1 + epsilon * vocabularySize));
}

/** The share of the windows that hold a token last seen this many positions ago. */
export function windowShare(distance: number): number {
  return REP_WINDOWS.filter((window) => distance <= window).length / REP_WINDOWS.length;
}

export function unlikelihoodLoss(candidateProbabilities: readonly number[]): number {
  return sum(candidateProbabilities.map((p) => -Math.log(Math.max(1 - p, LEAST_COMPLEMENT))));
}
