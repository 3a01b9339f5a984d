// The matrices that a graph cannot use as they lie in the checkpoint, as a safetensors file. It holds `NAME.PART` for
// each part of a matrix, and for a head that we round, `NAME.directions` and `NAME.spread` too.
import { InputError } from '../../common/errors';
import type { ProgressOptions } from '../../common/progress';
import { matrixOf } from '../checkpoint/parameters';
import { safetensorsHeader } from '../checkpoint/safetensors';
import { rowsOf, type Weights } from '../checkpoint/weights';
import type { Projection } from '../families/architecture';
import { applyBalance, balanceOf, DIRECTIONS, type Balance } from './balance';
import { SUPER_BLOCK, type EncodedMatrix, type FloatEncoding } from './encoding';
import { narrowToBrainFloats, narrowToHalves } from './narrow';
import { packRows, type MatrixPart, type PartData } from './pack';
import { quantise, type Scheme } from './quantise';
import { rotate, rotationSize } from './rotation';

interface PartShape {
  part: MatrixPart | keyof Balance;
  dtype: 'F32' | 'U8';
  shape: number[];
}

const SLAB_WEIGHTS = 1 << 20;
/** The head's balance is found from this many of its rows. */
const SAMPLE_ROWS = 2048;

/** In the file's order. Signed bytes and 16-bit floats are written as plain bytes. */
function partsOf({ projection: { inputs, outputs }, encoding }: EncodedMatrix): PartShape[] {
  const part = (name: MatrixPart, dtype: 'F32' | 'U8', ...shape: number[]): PartShape => ({
    part: name,
    dtype,
    shape: [outputs, ...shape],
  });
  if (encoding.kind === 'floats') {
    if (encoding.inPlace) return [];
    return [encoding.dtype === 'F32' ? part('weight', 'F32', inputs) : part('weight', 'U8', inputs, 2)];
  }
  const { bits, block, rounding, hasOffsets, isSplit, isFactored } = encoding;
  const blocks = Math.ceil(inputs / block);
  const codes = (name: MatrixPart): PartShape => part(name, 'U8', blocks, (block * bits) / 8);
  const floats = (name: 'scales' | 'offsets'): PartShape[] =>
    isFactored
      ? [part(`${name}.multiples`, 'U8', blocks), part(`${name}.units`, 'F32', inputs / SUPER_BLOCK)]
      : [part(name, 'F32', blocks)];
  const balance: PartShape[] = [
    { part: 'directions', dtype: 'F32', shape: [DIRECTIONS, inputs] },
    { part: 'spread', dtype: 'F32', shape: [inputs] },
  ];
  return [
    ...(rounding?.isBalanced ? balance : []),
    codes('codes'),
    ...(isSplit ? [codes('high')] : []),
    ...floats('scales'),
    ...(hasOffsets ? floats('offsets') : []),
    ...(rounding?.isBalanced ? [part('shares', 'F32', DIRECTIONS)] : []),
  ];
}

export function convertedTensors(matrices: readonly EncodedMatrix[]): (PartShape & { name: string })[] {
  return matrices.flatMap((matrix) =>
    partsOf(matrix).map((one) => ({ ...one, name: `${matrix.projection.name}.${one.part}` })),
  );
}

export function* convertedFile(
  weights: Weights,
  matrices: readonly EncodedMatrix[],
  message: string,
  { signal, progress }: ProgressOptions,
): Generator<Uint8Array> {
  yield safetensorsHeader(convertedTensors(matrices));
  const copied = matrices.filter((matrix) => partsOf(matrix).length > 0);
  const total = copied.reduce((sum, { projection }) => sum + projection.inputs * projection.outputs, 0);
  let done = 0;
  for (const matrix of copied) {
    const { projection, encoding } = matrix;
    let balance: Balance | undefined;
    if (encoding.kind === 'packed' && encoding.rounding?.isBalanced) {
      balance = balanceOf(sampleOf(weights, projection));
      yield* [balance.directions, balance.spread].map(asBytes);
    }
    // The first part is written as it is made, and the others wait for it.
    const [first, ...others] = partsOf(matrix)
      .slice(balance ? 2 : 0)
      .map(({ part }) => ({ part: part as MatrixPart, waiting: [] as Uint8Array[] }));
    let row = 0;
    for (const slab of encodedSlabs(weights, matrix, balance)) {
      signal?.throwIfAborted();
      progress?.({ message, done: done + row * projection.inputs, total });
      row += rowsPerSlab(projection);
      for (const { part, waiting } of others) waiting.push(asBytes(slab[part]!));
      yield asBytes(slab[first.part]!);
    }
    for (const { waiting } of others) yield* waiting;
    done += projection.inputs * projection.outputs;
  }
}

function asBytes({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

function* encodedSlabs(
  weights: Weights,
  { projection, encoding }: EncodedMatrix,
  balance: Balance | undefined,
): Generator<PartData> {
  if (encoding.kind === 'packed' && !encoding.rounding) {
    const blocks = matrixOf(weights, projection).view!.blocks!;
    for (const [first, count] of rowRanges(projection))
      yield packRows(blocks.rows(weights, first, count), encoding);
    return;
  }
  for (const slab of floatSlabs(weights, projection)) {
    yield encoding.kind === 'floats'
      ? { weight: narrowed(slab, encoding, projection) }
      : rounded(slab, projection.inputs, encoding.rounding!, balance);
  }
}

function rounded(slab: Float32Array, width: number, scheme: Scheme, balance?: Balance): PartData {
  const shares = balance && applyBalance(slab, balance);
  if (scheme.isRotated) rotate(slab, rotationSize(width));
  return { ...quantise(slab, width, scheme), shares };
}

function sampleOf(weights: Weights, projection: Projection): Float32Array[] {
  const [matrix, count] = [matrixOf(weights, projection), Math.min(SAMPLE_ROWS, projection.outputs)];
  return Array.from({ length: count }, (_, index) =>
    weights.floats(rowsOf(matrix, Math.floor((index * projection.outputs) / count), 1)),
  );
}

function narrowed(slab: Float32Array, { dtype }: FloatEncoding, { name }: Projection): ArrayBufferView {
  if (dtype !== 'F16') return dtype === 'F32' ? slab : narrowToBrainFloats(slab);
  const halves = narrowToHalves(slab);
  if (halves) return halves;
  throw new InputError(
    `${name} has a weight that fp16 cannot hold, as its range ends at 65,504. Choose the precision fp32 or int8.`,
  );
}

function rowsPerSlab({ inputs }: Projection): number {
  return Math.ceil(SLAB_WEIGHTS / inputs);
}

function* rowRanges(projection: Projection): Generator<[first: number, count: number]> {
  const [step, { outputs }] = [rowsPerSlab(projection), projection];
  for (let first = 0; first < outputs; first += step) yield [first, Math.min(step, outputs - first)];
}

/** The matrix as [outputs, inputs], some rows at a time. */
function* floatSlabs(weights: Weights, projection: Projection): Generator<Float32Array> {
  const { inputs, outputs, inputMajor } = projection;
  const matrix = matrixOf(weights, projection);
  const whole = inputMajor ? weights.floats(matrix) : undefined;
  for (const [first, count] of rowRanges(projection)) {
    if (!whole) {
      yield weights.floats(rowsOf(matrix, first, count));
      continue;
    }
    const turned = new Float32Array(count * inputs);
    for (let row = 0; row < count; row++) {
      for (let at = 0; at < inputs; at++) turned[row * inputs + at] = whole[at * outputs + first + row];
    }
    yield turned;
  }
}
