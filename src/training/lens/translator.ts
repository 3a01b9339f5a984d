// One layer's h + A h + b, in the coordinates in which Adam moves it.
import { scaleColumns } from '../../model/adapters/adapter';
import { add, stack, zeros, type Matrix, type MatMul, type Tensors } from '../../model/runtime/matmul';
import { columnSums, standardise, type Standard } from '../columns';

/**
 * With x the standardised state, the first guess at the last state's deviation from its mean is
 * g = spread ⊙ x + ridge x, and the translation is last.centre + (1 + gain) ⊙ g + last.spread ⊙ (weight x + bias).
 * `gain` and `bias` are few, so they learn from few tokens, and they set how sure the lens is.
 */
export interface Frame {
  own: Standard;
  last: Standard;
  ridge: Matrix;
}

export interface Translation {
  output: Matrix;
  /** The parameters' gradients, given the output's. */
  back(gradient: Matrix): Promise<Tensors>;
}

export function untrained(hidden: number): Tensors {
  return { weight: zeros(hidden, hidden), bias: zeros(1, hidden), gain: zeros(1, hidden) };
}

export async function translate(
  matmul: MatMul,
  { own, last, ridge }: Frame,
  { weight, bias, gain }: Tensors,
  states: readonly Float32Array[],
): Promise<Translation> {
  const features = standardise(states, own);
  const guess = add(
    await matmul.linear(features, ridge, add(zeros(...gain.dims), own.centre, -1)),
    stack(states),
  );
  const output = scaleColumns(await matmul.linear(features, weight, bias), last.spread);
  const { length } = gain.data;
  for (let at = 0; at < output.data.length; at++)
    output.data[at] += last.centre.data[at % length] + (1 + gain.data[at % length]) * guess.data[at];
  return {
    output,
    async back(gradient) {
      const atGain = { ...gradient, data: gradient.data.map((value, at) => value * guess.data[at]) };
      const scaled = scaleColumns({ ...gradient, data: gradient.data.slice() }, last.spread);
      return {
        weight: await matmul.outer(scaled, features),
        bias: columnSums(scaled),
        gain: columnSums(atGain),
      };
    },
  };
}

/** The same map as A and b. */
export function fold({ own, last, ridge }: Frame, { weight, bias, gain }: Tensors): Tensors {
  const [size] = ridge.dims;
  const folded = { weight: zeros(size, size), bias: zeros(1, size) };
  for (let row = 0; row < size; row++) {
    const [factor, scale] = [1 + gain.data[row], last.spread.data[row]];
    let shift = last.centre.data[row] + scale * bias.data[row] - own.centre.data[row];
    for (let column = 0, at = row * size; column < size; column++, at++) {
      const onFeature = factor * ridge.data[at] + scale * weight.data[at];
      folded.weight.data[at] = onFeature / own.spread.data[column] + (row === column ? factor - 1 : 0);
      shift -= folded.weight.data[at] * own.centre.data[column];
    }
    folded.bias.data[row] = shift;
  }
  return folded;
}
