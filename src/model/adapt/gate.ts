// Welleck et al. 2020, "Consistency of a Recurrent Language Model With Respect to Incomplete Decoding".
// A text goes on with probability α, the product over its tokens of (1 − ε) sigmoid(gate x).
import type { Tensors } from './products';

export function gateLogit(tensors: Tensors, features: Float32Array): number {
  const weight = tensors['gate.weight'].data;
  let logit = tensors['gate.bias'].data[0];
  for (let at = 0; at < features.length; at++) logit += weight[at] * features[at];
  return logit;
}

/** What one token adds to log α. */
export function logGoingOn(logit: number, epsilon: number): number {
  return Math.log1p(-epsilon) + Math.min(0, logit) - Math.log1p(Math.exp(-Math.abs(logit)));
}

/** log(1 − α) */
export function logEnding(logAlive: number): number {
  return Math.log(-Math.expm1(logAlive));
}
