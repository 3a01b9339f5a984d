// Rows of a quantised tensor, rearranged for MatMulNBits. No weight is rounded.
import type { BlockRows } from '../checkpoint/block-quantised';
import { SUPER_BLOCK, type PackedEncoding } from './encoding';

/** The tensors that may hold a matrix in the converted copy. Each has a row for each output. */
export type MatrixPart =
  | 'weight'
  | 'codes'
  | 'high'
  | 'shares'
  | 'scales'
  | 'offsets'
  | `${'scales' | 'offsets'}.${'multiples' | 'units'}`;

export type PartData = Partial<Record<MatrixPart, ArrayBufferView>>;

export function packRows({ codes, scales, offsets }: BlockRows, encoding: PackedEncoding): PartData {
  const { bits, block, shift = 0, isSplit, isFactored } = encoding;
  const parts: PartData = isSplit
    ? splitCodes(codes, shift)
    : { codes: bits === 4 ? nibblesOf(codes, shift) : bytesOf(codes, shift) };
  if (!isFactored) {
    // What the shift took out of the codes goes into the offsets.
    return { ...parts, scales, offsets: offsets?.map((offset, at) => offset + shift * scales[at]) };
  }
  for (const [name, values] of [
    ['scales', scales],
    ['offsets', offsets],
  ] as const) {
    if (values) [parts[`${name}.multiples`], parts[`${name}.units`]] = factorise(values, SUPER_BLOCK / block);
  }
  return parts;
}

// In MatMulNBits, zero is the middle code, and the low half of a byte comes first.
function bytesOf(codes: Int8Array, shift: number): Uint8Array {
  const packed = new Uint8Array(codes.length);
  for (let at = 0; at < packed.length; at++) packed[at] = codes[at] - shift + 128;
  return packed;
}

function nibblesOf(codes: Int8Array, shift: number): Uint8Array {
  const packed = new Uint8Array(codes.length / 2);
  for (let at = 0; at < packed.length; at++)
    packed[at] = (codes[2 * at] - shift + 8) | ((codes[2 * at + 1] - shift + 8) << 4);
  return packed;
}

function splitCodes(codes: Int8Array, shift: number): PartData {
  const [low, high] = [new Uint8Array(codes.length / 2), new Uint8Array(codes.length / 2)];
  const zero = 8 + 16 * 8 - shift;
  for (let at = 0; at < low.length; at++) {
    const first = codes[2 * at] + zero;
    const second = codes[2 * at + 1] + zero;
    low[at] = (first & 15) | ((second & 15) << 4);
    high[at] = (first >> 4) | (second & 0xf0);
  }
  return { codes: low, high };
}

/** Each `size` values in turn, as exact multiples of their greatest common divisor. */
export function factorise(values: Float32Array, size: number): [multiples: Int8Array, units: Float32Array] {
  const [multiples, units] = [new Int8Array(values.length), new Float32Array(values.length / size)];
  for (let group = 0, start = 0; group < units.length; group++, start += size) {
    let [unit, largest] = [0, 0];
    for (let at = start; at < start + size; at++) {
      unit = commonDivisor(Math.abs(values[at]), unit);
      largest = Math.max(largest, values[at]);
    }
    // A byte holds −128, but not 128.
    units[group] = largest === 128 * unit ? -unit : unit;
    if (unit === 0 || !Number.isFinite(unit)) continue;
    for (let at = start; at < start + size; at++) {
      multiples[at] = values[at] / units[group];
      if (multiples[at] * units[group] !== values[at])
        throw new Error('The scales of a super-block are not small multiples of one number.');
    }
  }
  return [multiples, units];
}

/** NaN if either is not finite, so that a damaged weight stays visibly so. */
function commonDivisor(first: number, second: number): number {
  if (!Number.isFinite(first + second)) return NaN;
  while (second > 0) {
    const rest = first - Math.floor(first / second) * second;
    first = second;
    second = rest;
  }
  return first;
}
