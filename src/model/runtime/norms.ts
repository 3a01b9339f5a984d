// Norms worked out on the host, a state at a time.
import { gainOf, shiftOf } from '../checkpoint/parameters';
import type { Weights } from '../checkpoint/weights';
import type { Norm } from '../families/architecture';

/** Writes the normed state into `into`, and returns that. Each state is normed by its own statistics. */
export type FinalNorm = (state: Float32Array, into?: Float32Array) => Float32Array;

/** With its divisor fixed at that of `whole` and without its bias, a norm is linear, so it can take a part at a time. */
export type FrozenNorm = (whole: Float32Array) => (part: Float32Array) => Float32Array;

export function finalNormOf(weights: Weights, norm: Norm): FinalNorm {
  const { size } = norm;
  const gain = gainOf(weights, norm);
  const shift = shiftOf(weights, norm) ?? new Float32Array(size);
  return (state, into = new Float32Array(size)) => {
    const centre = centreOf(state, norm);
    const scale = scaleOf(state, centre, norm);
    for (let at = 0; at < size; at++) into[at] = (state[at] - centre) * scale * gain[at] + shift[at];
    return into;
  };
}

export function frozenNormOf(weights: Weights, norm: Norm): FrozenNorm {
  const gain = gainOf(weights, norm);
  return (whole) => {
    const scale = scaleOf(whole, centreOf(whole, norm), norm);
    return (part) => {
      const [centre, normed] = [centreOf(part, norm), new Float32Array(part.length)];
      for (let at = 0; at < part.length; at++) normed[at] = (part[at] - centre) * scale * gain[at];
      return normed;
    };
  };
}

function centreOf(state: Float32Array, { kind, size }: Norm): number {
  let total = 0;
  if (kind === 'layer') for (let at = 0; at < size; at++) total += state[at];
  return total / size;
}

function scaleOf(state: Float32Array, centre: number, { size, epsilon }: Norm): number {
  let squares = 0;
  for (let at = 0; at < size; at++) squares += (state[at] - centre) * (state[at] - centre);
  return 1 / Math.sqrt(squares / size + epsilon);
}
