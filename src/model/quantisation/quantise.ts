// Round-to-nearest quantisation with one scale for each block of a row, in the layout of MatMulNBits.

export interface Scheme {
  bits: 4 | 8;
  /** How many weights share a scale. */
  block: number;
  /** Every block of a row gets the same scale. */
  wholeRows?: boolean;
}

export const SCHEMES = {
  int8: { bits: 8, block: 128 },
  int4: { bits: 4, block: 32 },
} as const satisfies Record<string, Scheme>;

/** The lens multiplies many rows by the head, and one scale a row makes that faster. Four bits are too few for it. */
export function headScheme(scheme: Scheme): Scheme {
  return { ...scheme, wholeRows: scheme.bits === 8 };
}

export interface Quantised {
  /** [rows, blocks, block × bits / 8]. Zero is the middle code, and the low half of a byte comes first. */
  codes: Uint8Array;
  /** [rows, blocks] */
  scales: Float32Array;
}

export function quantise(values: Float32Array, width: number, { bits, block, wholeRows }: Scheme): Quantised {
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
    const inverse = 1 / scales[index];
    for (let at = start, to = index * block; at < end; at++, to++) {
      codes[to] = Math.min(2 * middle - 1, (values[at] * inverse + middle + 0.5) | 0);
    }
  }
  return { codes: bits === 8 ? codes : packPairs(codes), scales };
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
