// The self-terminating softmax's likelihood is that of the tokens among themselves, times the gate's, which is here.
import { gateLogit, logEnding, logGoingOn } from '../../model/adapters/self-terminating';
import { zeros, type Tensors } from '../../model/runtime/matmul';
import type { Gradient } from '../task';
import { countTargets, type Text } from './texts';

/** The mean over the targets of −log α where the text goes on, and −log(1 − α) where it ends. */
export function gateGradient(tensors: Tensors, texts: readonly Text[], epsilon: number): Gradient {
  const [weight, bias] = [zeros(...tensors['gate.weight'].dims), zeros(1, 1)];
  const count = countTargets(texts);
  let loss = 0;
  for (const { inputs, ends } of texts) {
    const logits = inputs.map((input) => gateLogit(tensors, input));
    const last = logits.length - 1;
    let logAlive = 0;
    logits.forEach((logit, position) => {
      logAlive += logGoingOn(logit, epsilon);
      if (position < last) loss -= logAlive / count;
      else if (ends) loss -= logEnding(logAlive) / count;
    });
    // A token's gate is a factor of α at its own position and at every later one.
    const fromEnding = ends ? 1 / Math.expm1(-logAlive) : 0;
    inputs.forEach(({ features: row }, position) => {
      const slope = (fromEnding - (last - position)) / (1 + Math.exp(logits[position])) / count;
      for (let at = 0; at < row.length; at++) weight.data[at] += slope * row[at];
      bias.data[0] += slope;
    });
  }
  return { loss, gradients: { 'gate.weight': weight, 'gate.bias': bias } };
}
