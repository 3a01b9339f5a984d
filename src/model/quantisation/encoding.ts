// Decides in what form each matrix is held, at each precision.
import { statSync } from 'node:fs';
import { InputError } from '../../common/errors';
import type { Precision } from '../../common/settings';
import type { BlockFormat } from '../checkpoint/block-quantised';
import { matrixOf } from '../checkpoint/parameters';
import { FLOAT_TYPES, type StoredTensor, type Weights } from '../checkpoint/weights';
import type { Architecture, Projection } from '../families/architecture';
import { projectionsOf } from '../families/projections';
import { routedNames, storedBudget } from './footprint';
import { EXPERT_SCHEMES, HEAD_SCHEME, SCHEMES, type Scheme } from './quantise';

export interface FloatEncoding {
  kind: 'floats';
  dtype: 'F32' | 'F16' | 'BF16';
  /** The graph points at the checkpoint's own file, and not at the converted copy. */
  inPlace: boolean;
  /** `fp32` widens the weights as they load. The others keep them at 16 bits, and `fp16` multiplies at 16 bits too. */
  held: 'fp32' | 'fp16' | 'stored';
  /** An expert's, which most tokens do not use. */
  isRouted: boolean;
}

/** Integer codes with a scale for each block, for MatMulNBits. */
export interface PackedEncoding {
  kind: 'packed';
  bits: 4 | 8;
  block: number;
  /** How we round the matrix. Absent if its file holds it quantised. */
  rounding?: Scheme;
  /** Taken from each of the file's codes, to bring them into the runtime's range. */
  shift?: number;
  hasOffsets?: boolean;
  /** A code of more than four bits is held as two of four: low + 16 × high. */
  isSplit?: boolean;
  /** Scales and offsets are held as a K type holds them: as 8-bit multiples of one float for each super-block. */
  isFactored?: boolean;
}

export type Encoding = FloatEncoding | PackedEncoding;

export interface ModelWeights {
  id: string;
  architecture: Architecture;
  weights: Weights;
  head: Projection;
  isGguf: boolean;
}

export interface EncodedMatrix {
  projection: Projection;
  encoding: Encoding;
}

/** How many weights of a K type share one float. */
export const SUPER_BLOCK = 256;

/** Three ways to hold the same quantised weights. Each is smaller and slower than the one before. */
export const LAYOUTS = ['whole', 'split', 'factored'] as const;
export type Layout = (typeof LAYOUTS)[number];

/** The head is first. Without a `layout`, the fastest that fits in `storedBudget` is taken. */
export function encodeMatrices(model: ModelWeights, precision: Precision, layout?: Layout): EncodedMatrix[] {
  const { architecture, weights, head } = model;
  const matrices = [head, ...projectionsOf(architecture)].map((projection) => ({
    projection,
    tensor: matrixOf(weights, projection),
  }));
  const isQuantised = matrices.some(({ tensor }) => !FLOAT_TYPES.includes(tensor.dtype));
  checkPrecision(model, precision, isQuantised);

  const routed = routedNames(architecture);
  // A GGUF file orders these matrices' columns otherwise, so their super-blocks are cut up.
  const reordered = new Set(
    architecture.blocks.flatMap(({ mixer: { part } }) =>
      part.kind === 'gated-delta' ? part.output.name : [],
    ),
  );
  const encode = (projection: Projection, tensor: StoredTensor, chosen: Layout): Encoding => {
    const [format, isRouted] = [tensor.view?.blocks?.format, routed.has(projection.name)];
    if (precision === 'fp32' || projection.exact) return floatEncoding(tensor, 'fp32', isRouted);
    if (format) {
      // An expert's scales would be worked out for every token, also for those that do not choose it.
      const canFactor = /_K$|^IQ4_XS$/.test(tensor.dtype) && !isRouted && !reordered.has(projection.name);
      return keptEncoding(format, chosen === 'factored' && !canFactor ? 'split' : chosen);
    }
    // Quantised, but not in blocks along its rows.
    if (!FLOAT_TYPES.includes(tensor.dtype)) return floatEncoding(tensor, 'fp32', isRouted);
    if (precision === 'fp16' || precision === 'stored') return floatEncoding(tensor, precision, isRouted);
    const rounding = projection === head ? HEAD_SCHEME : (isRouted ? EXPERT_SCHEMES : SCHEMES)[precision];
    return { kind: 'packed', bits: rounding.bits, block: rounding.block, rounding };
  };
  const encodeAll = (chosen: Layout): EncodedMatrix[] =>
    matrices.map(({ projection, tensor }) => ({ projection, encoding: encode(projection, tensor, chosen) }));

  if (layout || !isQuantised) return encodeAll(layout ?? 'whole');
  const budget = storedBudget(weights.paths.reduce((sum, path) => sum + statSync(path).size, 0));
  return encodeAll(LAYOUTS.find((one) => residentBytes(encodeAll(one)) <= budget) ?? 'factored');
}

/** A graph names its files from one folder, which those on two drives of Windows do not share. */
export function allCopied(matrices: readonly EncodedMatrix[]): EncodedMatrix[] {
  return matrices.map(({ projection, encoding }) => ({
    projection,
    encoding: encoding.kind === 'floats' ? { ...encoding, inPlace: false } : encoding,
  }));
}

function checkPrecision({ id, isGguf }: ModelWeights, precision: Precision, isQuantised: boolean): void {
  if (precision === 'stored' && !isGguf && !isQuantised) {
    throw new InputError(
      `The precision stored is for a GGUF file or quantised weights, and ${id} is neither. Choose fp32, fp16, int8 or int4.`,
    );
  }
  if ((precision === 'int8' || precision === 'int4') && isGguf && isQuantised) {
    throw new InputError(
      `${id} is quantised already, and ${precision} would round its weights a second time. Choose the precision stored or fp32.`,
    );
  }
}

function floatEncoding(tensor: StoredTensor, held: FloatEncoding['held'], isRouted: boolean): FloatEncoding {
  const own = tensor.dtype === 'F16' || tensor.dtype === 'BF16' ? tensor.dtype : 'F32';
  const dtype = held === 'fp16' ? 'F16' : own;
  const inPlace = !tensor.view && dtype === tensor.dtype;
  return { kind: 'floats', dtype, inPlace, held: dtype === 'F32' ? 'fp32' : held, isRouted };
}

function keptEncoding({ block, lowest, highest, hasOffsets }: BlockFormat, layout: Layout): PackedEncoding {
  const centre = hasOffsets ? Math.ceil((lowest + highest) / 2) : 0;
  const isNarrow = lowest - centre >= -8 && highest - centre <= 7;
  const isSplit = layout !== 'whole' && !isNarrow;
  // Two 4-bit codes span −136 to 119, and those of Q8_0 reach 127.
  const shift = isSplit ? Math.max(centre, highest - 119) : centre;
  const bits = isNarrow || isSplit ? 4 : 8;
  const isFactored = layout === 'factored';
  return { kind: 'packed', bits, block, shift, hasOffsets, isSplit, isFactored };
}

/** On an x64 CPU. */
export function residentBytes(matrices: readonly EncodedMatrix[]): number {
  return matrices.reduce(
    (sum, { projection, encoding }) =>
      sum + projection.inputs * projection.outputs * bytesPerWeight(encoding),
    0,
  );
}

function bytesPerWeight(encoding: Encoding): number {
  if (encoding.kind === 'floats') return encoding.held === 'fp32' ? 4 : 2;
  const { bits, block, hasOffsets, isSplit, isFactored, rounding } = encoding;
  // For a product that rounds its inputs, the runtime keeps three floats for each block.
  const floats = (rounding || bits === 8 ? 3 : 1) + (hasOffsets ? 1 : 0);
  return (isSplit ? 1 : bits / 8) + floats * (isFactored ? 1 / block + 4 / SUPER_BLOCK : 4 / block);
}
