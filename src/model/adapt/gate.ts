// Welleck et al. 2020, "Consistency of a Recurrent Language Model With Respect to Incomplete Decoding".
// A text goes on with probability α, the product over its tokens of (1 − ε) sigmoid(gate x).
import type { Tensors } from './products';
import { dot, type Input } from './recall';

export function gateLogit(tensors: Tensors, { features }: Input): number {
  return tensors['gate.bias'].data[0] + dot(tensors['gate.weight'].data, features);
}

/** What one token adds to log α. */
export function logGoingOn(logit: number, epsilon: number): number {
  return Math.log1p(-epsilon) + Math.min(0, logit) - Math.log1p(Math.exp(-Math.abs(logit)));
}

/** log(1 − α) */
export function logEnding(logAlive: number): number {
  return Math.log(-Math.expm1(logAlive));
}
