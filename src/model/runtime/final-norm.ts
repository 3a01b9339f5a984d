import { gainOf, shiftOf } from '../checkpoint/parameters';
import type { Weights } from '../checkpoint/weights';
import type { Norm } from '../families/architecture';

/** Writes the normed state into `into`, and returns that. Each state is normed by its own statistics. */
export type FinalNorm = (state: Float32Array, into?: Float32Array) => Float32Array;

export function finalNormOf(weights: Weights, norm: Norm): FinalNorm {
  const { size, epsilon, kind } = norm;
  const gain = gainOf(weights, norm);
  const shift = shiftOf(weights, norm) ?? new Float32Array(size);
  return (state, into = new Float32Array(size)) => {
    let mean = 0;
    if (kind === 'layer') for (let at = 0; at < size; at++) mean += state[at];
    mean /= size;
    let squares = 0;
    for (let at = 0; at < size; at++) squares += (state[at] - mean) * (state[at] - mean);
    const scale = 1 / Math.sqrt(squares / size + epsilon);
    for (let at = 0; at < size; at++) into[at] = (state[at] - mean) * scale * gain[at] + shift[at];
    return into;
  };
}
