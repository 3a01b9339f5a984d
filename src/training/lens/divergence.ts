import { add, zeros, type Matrix } from '../../model/runtime/matmul';
import type { DifferentiableHead } from '../differentiable-head';

/** The final layer's distribution at some tokens. */
export interface Teacher {
  probabilities: Matrix;
  /** Summed over the rows. */
  entropy: number;
}

export async function teacherOf(
  differentiableHead: DifferentiableHead,
  lastStates: Matrix,
): Promise<Teacher> {
  const { logprobs: probabilities } = await differentiableHead.read(lastStates);
  const { data } = probabilities;
  let entropy = 0;
  for (let at = 0; at < data.length; at++) {
    const probability = Math.exp(data[at]);
    entropy -= probability * data[at];
    data[at] = probability;
  }
  return { probabilities, entropy };
}

/** KL(teacher ‖ lens), summed over the rows. `back` gives its gradient at the states, times a factor. */
export async function divergence(
  differentiableHead: DifferentiableHead,
  { probabilities, entropy }: Teacher,
  states: Matrix,
): Promise<{ total: number; back(factor: number): Promise<Matrix> }> {
  const read = await differentiableHead.read(states);
  const [p, logq] = [probabilities.data, read.logprobs.data];
  let total = -entropy;
  for (let at = 0; at < p.length; at++) total -= p[at] * logq[at];
  return {
    total,
    async back(factor) {
      const gradient = await read.back(probabilities);
      return add(zeros(...gradient.dims), gradient, factor);
    },
  };
}
