import { adapt, scaleColumns, type Adapted, type States } from '../../model/adapt/adapter';
import { add, rowOf, zeros, type Matrix, type Products, type Tensors } from '../../model/adapt/products';
import { columnSums } from '../columns';
import { chunksOf } from '../random';
import type { Bench, Gradient } from '../task';
import type { Example } from './losses';

export type Tools = Pick<Bench, 'products' | 'readout' | 'hooks'>;

/** The tensors that training changes. The others are statistics of the data. */
export function parametersOf(tensors: Tensors): Tensors {
  return Object.fromEntries(Object.entries(tensors).filter(([name]) => /\.(weight|bias)$/.test(name)));
}

export async function adapterGradient(
  tools: Tools,
  tensors: Tensors,
  examples: readonly Example[],
): Promise<Gradient> {
  const gradients = Object.fromEntries(
    Object.entries(parametersOf(tensors)).map(([name, { dims }]) => [name, zeros(...dims)]),
  );
  return { loss: await adapterLoss(tools, tensors, examples, gradients), gradients };
}

/** Adds to the `gradients`, if there are any. */
export async function adapterLoss(
  { products, readout, hooks }: Tools,
  tensors: Tensors,
  examples: readonly Example[],
  gradients?: Tensors,
): Promise<number> {
  let total = 0;
  for (const chunk of chunksOf(examples, readout.rowsPerCall)) {
    hooks.signal?.throwIfAborted();
    const rows = chunk.map(({ states }) => states);
    const adapted = await adapt(products, tensors, rows);
    const read = await readout.read(adapted.output);
    const pull = zeros(...read.logprobs.dims);
    chunk.forEach(({ terms }, row) => {
      const [logprobs, own] = [rowOf(read.logprobs, row), rowOf(pull, row)];
      for (const { id, weight, curve } of terms) {
        const { loss, slope } = curve(logprobs[id]);
        total += weight * loss;
        own[id] -= weight * slope;
      }
    });
    if (gradients) await backThrough(products, tensors, rows, adapted, await read.back(pull), gradients);
  }
  return total;
}

async function backThrough(
  products: Products,
  tensors: Tensors,
  rows: readonly States[],
  { features, units }: Adapted,
  atOutput: Matrix,
  gradients: Tensors,
): Promise<void> {
  const note = async (layer: string, input: Matrix, gradient: Matrix): Promise<void> => {
    add(gradients[`${layer}.weight`], await products.outer(gradient, input));
    add(gradients[`${layer}.bias`], columnSums(gradient));
  };
  const atUnits = zeros(...units.dims);
  const fromUnits = async (layer: string, gradient: Matrix): Promise<void> => {
    await note(layer, units, gradient);
    add(atUnits, await products.times(gradient, tensors[`${layer}.weight`]));
  };
  if ('mix.weight' in tensors)
    await fromUnits('mix', atShares(rows, atOutput, tensors['mix.weight'].dims[0]));
  await fromUnits('up', scaleColumns(atOutput, tensors.scale));
  for (let at = 0; at < units.data.length; at++) if (units.data[at] === 0) atUnits.data[at] = 0;
  await note('down', features, atUnits);
}

function atShares(rows: readonly States[], atOutput: Matrix, reach: number): Matrix {
  const gradient = zeros(rows.length, reach);
  rows.forEach((states, row) => {
    const own = rowOf(atOutput, row);
    for (let back = 0; back < reach; back++) {
      const [before, after] = states.slice(-2 - back);
      let product = 0;
      for (let at = 0; at < own.length; at++) product += own[at] * (after[at] - before[at]);
      gradient.data[row * reach + back] = product;
    }
  });
  return gradient;
}
