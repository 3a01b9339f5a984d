// Kingma and Ba 2015, "Adam: A Method for Stochastic Optimization", with its default constants.
import { zeros, type Tensors } from '../model/runtime/matmul';

const [FIRST_DECAY, SECOND_DECAY, EPSILON] = [0.9, 0.999, 1e-8];
const WARM_UP_SHARE = 0.05;

/** The running means of each gradient and of its square, named after the parameter. */
export function emptyMoments(parameters: Tensors): Tensors {
  return Object.fromEntries(
    Object.entries(parameters).flatMap(([name, { dims }]) => [
      [`${name}.first`, zeros(...dims)],
      [`${name}.second`, zeros(...dims)],
    ]),
  );
}

/** Changes the parameters and the moments in place. The first step is 1. */
export function adamStep(
  { parameters, moments }: { parameters: Tensors; moments: Tensors },
  gradients: Tensors,
  step: number,
  rateOf: (name: string) => number,
): void {
  const secondFix = 1 / (1 - SECOND_DECAY ** step);
  for (const [name, { data: gradient }] of Object.entries(gradients)) {
    const values = parameters[name].data;
    const [first, second] = [moments[`${name}.first`].data, moments[`${name}.second`].data];
    const rate = rateOf(name) / (1 - FIRST_DECAY ** step);
    for (let at = 0; at < values.length; at++) {
      first[at] = FIRST_DECAY * first[at] + (1 - FIRST_DECAY) * gradient[at];
      second[at] = SECOND_DECAY * second[at] + (1 - SECOND_DECAY) * gradient[at] * gradient[at];
      values[at] -= (rate * first[at]) / (Math.sqrt(second[at] * secondFix) + EPSILON);
    }
  }
}

/** The share of the peak rate at a step: a short rise, then a straight fall towards 0. */
export function schedule(step: number, steps: number): number {
  const warmUp = Math.ceil(WARM_UP_SHARE * steps);
  return Math.min(step / warmUp, (steps + 1 - step) / (steps + 1 - warmUp));
}
