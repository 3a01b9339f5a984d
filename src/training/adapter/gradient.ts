import { dot } from '../../decoding/vector-math';
import { adapt, scaleColumns, type Adapted } from '../../model/adapters/adapter';
import type { AdapterInput } from '../../model/adapters/continuous-cache';
import { add, rowOf, stack, zeros, type MatMul, type Matrix, type Tensors } from '../../model/runtime/matmul';
import { columnSums } from '../columns';
import type { TrainingContext } from '../context';
import { chunksOf } from '../random';
import type { Gradient } from '../task';
import type { Example } from './losses';

export type Tools = Pick<TrainingContext, 'matmul' | 'differentiableHead' | 'callbacks'>;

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
  { matmul, differentiableHead, callbacks }: Tools,
  tensors: Tensors,
  examples: readonly Example[],
  gradients?: Tensors,
): Promise<number> {
  let total = 0;
  for (const chunk of chunksOf(examples, differentiableHead.rowsPerCall)) {
    callbacks.signal?.throwIfAborted();
    const rows = chunk.map(({ input }) => input);
    const adapted = await adapt(matmul, tensors, rows);
    const read = await differentiableHead.read(adapted.output);
    const pull = differentiableHead.blank(chunk.length);
    chunk.forEach(({ terms }, row) => {
      const [logprobs, own] = [rowOf(read.logprobs, row), rowOf(pull, row)];
      for (const { id, weight, curve } of terms) {
        const { loss, slope } = curve(logprobs[id]);
        total += weight * loss;
        own[id] -= weight * slope;
      }
    });
    if (gradients) await backThrough(matmul, tensors, rows, adapted, await read.back(pull), gradients);
  }
  return total;
}

async function backThrough(
  matmul: MatMul,
  tensors: Tensors,
  rows: readonly AdapterInput[],
  { features, units }: Adapted,
  atOutput: Matrix,
  gradients: Tensors,
): Promise<void> {
  const note = async (layer: string, input: Matrix, gradient: Matrix): Promise<void> => {
    add(gradients[`${layer}.weight`], await matmul.outer(gradient, input));
    add(gradients[`${layer}.bias`], columnSums(gradient));
  };
  const atUnits = zeros(...units.dims);
  const fromUnits = async (layer: string, gradient: Matrix): Promise<void> => {
    await note(layer, units, gradient);
    add(atUnits, await matmul.times(gradient, tensors[`${layer}.weight`]));
  };
  if ('mix.weight' in tensors) await fromUnits('mix', atShares(rows, atOutput));
  await fromUnits('up', scaleColumns(atOutput, tensors.scale));
  for (let at = 0; at < units.data.length; at++) if (units.data[at] === 0) atUnits.data[at] = 0;
  await note('down', features, atUnits);
}

function atShares(rows: readonly AdapterInput[], atOutput: Matrix): Matrix {
  const slopes = ({ reads }: AdapterInput, row: number): Float32Array =>
    Float32Array.from(reads, (read) => (read ? dot(rowOf(atOutput, row), read) : 0));
  return stack(rows.map(slopes));
}
