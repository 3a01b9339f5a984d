// The residual map on the last state. Training and inference both run this.
import { add, rowOf, stack, zeros, type Matrix, type Products, type Tensors } from './products';
import type { Shapes } from './stored';

/** The residual stream at one token, ending with the last state. Earlier layers may be left out. */
export type States = readonly Float32Array[];

export interface Adapted {
  features: Matrix;
  /** After the ReLU. */
  units: Matrix;
  output: Matrix;
}

export function adapterShapes(
  hidden: number,
  { width, reach, epsilon }: { width: number; reach: number; epsilon?: number },
): Shapes {
  const layer = (name: string, outputs: number, inputs: number): Shapes => ({
    [`${name}.weight`]: [outputs, inputs],
    [`${name}.bias`]: [1, outputs],
  });
  return {
    centre: [1, hidden],
    spread: [1, hidden],
    scale: [1, hidden],
    ...layer('down', width, hidden),
    ...layer('up', hidden, width),
    ...(reach > 0 && layer('mix', reach, width)),
    ...(epsilon !== undefined && layer('gate', 1, hidden)),
  };
}

export function unitScaled(state: Float32Array): Float32Array {
  let squares = 0;
  for (let at = 0; at < state.length; at++) squares += state[at] * state[at];
  const factor = 1 / Math.sqrt(squares / state.length + 1e-12);
  const scaled = new Float32Array(state.length);
  for (let at = 0; at < state.length; at++) scaled[at] = state[at] * factor;
  return scaled;
}

/** The last state, standardised. A few of its elements are hundreds of times larger than the rest. */
export function featuresOf({ centre, spread }: Tensors, states: States): Float32Array {
  const features = unitScaled(states.at(-1)!);
  for (let at = 0; at < features.length; at++)
    features[at] = (features[at] - centre.data[at]) / spread.data[at];
  return features;
}

/** With u = relu(down x): h + scale ⊙ up u + Σₖ (mix u)ₖ × the update of the k-th block from the end. */
export async function adapt(products: Products, tensors: Tensors, rows: readonly States[]): Promise<Adapted> {
  const layer = (name: string, input: Matrix): Promise<Matrix> =>
    products.linear(input, tensors[`${name}.weight`], tensors[`${name}.bias`]);
  const features = stack(rows.map((states) => featuresOf(tensors, states)));
  const units = await layer('down', features);
  for (let at = 0; at < units.data.length; at++) if (units.data[at] < 0) units.data[at] = 0;
  const output = scaleColumns(await layer('up', units), tensors.scale);
  add(output, stack(rows.map((states) => states.at(-1)!)));

  const shares = 'mix.weight' in tensors ? await layer('mix', units) : zeros(rows.length, 0);
  rows.forEach((states, row) => {
    const state = rowOf(output, row);
    rowOf(shares, row).forEach((share, back) => {
      const [before, after] = states.slice(-2 - back);
      for (let at = 0; at < state.length; at++) state[at] += share * (after[at] - before[at]);
    });
  });
  return { features, units, output };
}

/** In place. */
export function scaleColumns(matrix: Matrix, { data: factors }: Matrix): Matrix {
  const { data } = matrix;
  for (let start = 0; start < data.length; start += factors.length)
    for (let at = 0; at < factors.length; at++) data[start + at] *= factors[at];
  return matrix;
}
