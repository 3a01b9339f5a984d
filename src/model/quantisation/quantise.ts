// Round-to-nearest quantisation with one scale for each block of a row, in the layout of MatMulNBits.

export interface Scheme {
  bits: 4 | 8;
  /** How many weights share a scale. */
  block: number;
  /** Every block of a row gets the same scale. */
  wholeRows?: boolean;
  /** The columns are first treated as balance.ts says. */
  isBalanced?: boolean;
  /** The rows are then rotated, and so are the product's inputs. */
  isRotated?: boolean;
  /** Each block tries a few scales, and keeps the one with the least squared error. */
  searchesScale?: boolean;
}

export const SCHEMES = {
  int8: { bits: 8, block: 128, isRotated: true },
  // Rotation makes four bits worse.
  int4: { bits: 4, block: 32, searchesScale: true },
} as const satisfies Record<string, Scheme>;

/** A mixture has so many matrices that rotating their inputs would slow it. Small blocks do much of that job. */
export const EXPERT_SCHEMES = {
  int8: { bits: 8, block: 32 },
  int4: SCHEMES.int4,
} as const satisfies Record<string, Scheme>;

/** At int4 too. The lens multiplies many rows by the head, and one scale a row makes that faster. */
export const HEAD_SCHEME: Scheme = { ...SCHEMES.int8, wholeRows: true, isBalanced: true };

export interface Quantised {
  /** [rows, blocks, block × bits / 8]. Zero is the middle code, and the low half of a byte comes first. */
  codes: Uint8Array;
  /** [rows, blocks] */
  scales: Float32Array;
}

export function quantise(values: Float32Array, width: number, scheme: Scheme): Quantised {
  const { bits, block, wholeRows, searchesScale } = scheme;
  const blocks = Math.ceil(width / block);
  const scales = new Float32Array((values.length / width) * blocks);
  const codes = new Uint8Array(scales.length * block);
  const middle = 1 << (bits - 1);
  codes.fill(middle);
  let extreme = 0;
  for (let index = 0; index < scales.length; index++) {
    const column = (index % blocks) * block;
    const start = Math.floor(index / blocks) * width + column;
    const end = start + Math.min(block, width - column);
    if (!wholeRows || column === 0) extreme = extremeOf(values, start, wholeRows ? start + width : end);
    if (extreme === 0) continue;
    // The scale's sign sends the extreme weight to code 0, on the longer side of the range.
    scales[index] = extreme / -middle;
    let inverse = 1 / scales[index];
    if (searchesScale) [inverse, scales[index]] = searchScale(values, start, end, inverse, middle);
    for (let at = start, to = index * block; at < end; at++, to++) {
      codes[to] = codeOf(values[at] * inverse, middle);
    }
  }
  return { codes: bits === 8 ? codes : packPairs(codes), scales };
}

function codeOf(steps: number, middle: number): number {
  return Math.min(2 * middle - 1, (steps + middle + 0.5) | 0);
}

/** Less than half a step at four bits, so that the extreme weight keeps its code. */
const STRETCHES = [1, 0.94, 1.06];

/** What to multiply the weights by to get their codes, and the scale that fits those codes best. */
function searchScale(
  values: Float32Array,
  start: number,
  end: number,
  plain: number,
  middle: number,
): [inverse: number, scale: number] {
  let [best, chosen, scale] = [-1, plain, 1 / plain];
  for (const stretch of STRETCHES) {
    const inverse = plain * stretch;
    let product = 0;
    let square = 0;
    for (let at = start; at < end; at++) {
      const code = codeOf(values[at] * inverse, middle) - middle;
      product += code * values[at];
      square += code * code;
    }
    // The part of the weights' sum of squares that the codes explain.
    const explained = (product * product) / square;
    if (explained > best) [best, chosen, scale] = [explained, inverse, product / square];
  }
  return [chosen, scale];
}

function extremeOf(values: Float32Array, start: number, end: number): number {
  let extreme = 0;
  for (let at = start; at < end; at++) if (Math.abs(values[at]) > Math.abs(extreme)) extreme = values[at];
  return extreme;
}

function packPairs(codes: Uint8Array): Uint8Array {
  const packed = new Uint8Array(codes.length / 2);
  for (let at = 0; at < packed.length; at++) packed[at] = codes[2 * at] | (codes[2 * at + 1] << 4);
  return packed;
}

export function dequantiseRow(
  { codes, scales }: Quantised,
  width: number,
  { bits, block }: Scheme,
): Float32Array {
  const row = new Float32Array(width);
  for (let at = 0; at < width; at++) {
    const code = bits === 8 ? codes[at] - 128 : ((codes[at >> 1] >> (4 * (at & 1))) & 15) - 8;
    row[at] = code * scales[Math.floor(at / block)];
  }
  return row;
}
