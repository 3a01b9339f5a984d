// The residual map on the last state. Training and inference both run this.
import { add, rowOf, stack, zeros, type Matrix, type MatMul, type Tensors } from '../runtime/matmul';
import type { AdapterInput } from './continuous-cache';
import type { Shapes } from './fit-folder';

export interface Adapted {
  features: Matrix;
  /** After the ReLU. */
  units: Matrix;
  output: Matrix;
}

export function adapterShapes(
  hidden: number,
  { width, heads, epsilon }: { width: number; heads: number; epsilon?: number },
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
    ...(heads > 0 && {
      ...layer('mix', heads, width),
      tokenCentre: [1, hidden],
      tokenWhitening: [hidden, hidden],
    }),
    ...(epsilon !== undefined && layer('gate', 1, hidden)),
  };
}

/** With u = relu(down x): h + scale ⊙ up u + Σₖ (mix u)ₖ × what head k read. */
export async function adapt(
  matmul: MatMul,
  tensors: Tensors,
  inputs: readonly AdapterInput[],
): Promise<Adapted> {
  const layer = (name: string, rows: Matrix): Promise<Matrix> =>
    matmul.linear(rows, tensors[`${name}.weight`], tensors[`${name}.bias`]);
  const features = stack(inputs.map((input) => input.features));
  const units = await layer('down', features);
  for (let at = 0; at < units.data.length; at++) if (units.data[at] < 0) units.data[at] = 0;
  const output = scaleColumns(await layer('up', units), tensors.scale);
  add(output, stack(inputs.map(({ state }) => state)));

  const shares = 'mix.weight' in tensors ? await layer('mix', units) : zeros(inputs.length, 0);
  inputs.forEach(({ reads }, row) => {
    const state = rowOf(output, row);
    rowOf(shares, row).forEach((share, head) => {
      const read = reads[head];
      if (read) for (let at = 0; at < state.length; at++) state[at] += share * read[at];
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
