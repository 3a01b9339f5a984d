// The least-squares map from a layer's state to the last. It starts a translator near its goal, with no head product.
import { add, stack, zeros, type Matrix, type MatMul } from '../../model/runtime/matmul';
import { standardise, type Standard } from '../columns';
import { penalisedInverse } from '../inverse';
import { chunksOf } from '../random';

/** Of a standardised element's variance. It pulls the map towards the plain lens. */
const PENALTY = 0.02;
const CHUNK = 1024;

/** The [hidden, hidden] weight that best gives last − state, less its mean, from the standardised state. */
export async function ridge(
  matmul: MatMul,
  pairs: readonly { state: Float32Array; last: Float32Array }[],
  standard: Standard,
): Promise<Matrix> {
  const [, size] = standard.centre.dims;
  const [covariance, cross] = [zeros(size, size), zeros(size, size)];
  for (const chunk of chunksOf(pairs, CHUNK)) {
    const states = chunk.map(({ state }) => state);
    const features = standardise(states, standard);
    const gaps = add(stack(chunk.map(({ last }) => last)), stack(states), -1);
    add(covariance, await matmul.outer(features, features), 1 / pairs.length);
    add(cross, await matmul.outer(gaps, features), 1 / pairs.length);
  }
  // With few rows, the penalty is all that keeps the map from learning them by heart.
  const penalty = PENALTY + size / pairs.length;
  return matmul.times(cross, await penalisedInverse(matmul, covariance, penalty));
}
