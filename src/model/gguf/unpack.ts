// The layout of each quantised type's blocks, read as codes, scales and offsets.
// Files have gigabytes, so the loops take four codes at a time, one in each byte of a 32-bit word.
import type { BlockFormat, BlockRows } from '../checkpoint/block-quantised';
import { halfValues } from '../checkpoint/weights';
import type { GgmlType } from './types';

interface Unpacking {
  from: DataView;
  /** The codes, four to a word. */
  words: Int32Array;
  scales: Float32Array;
  offsets: Float32Array;
  halves: Float32Array;
}

/** Unpacks the stored block number `index`, which begins at the byte `at`. */
type Unpacker = (unpacking: Unpacking, at: number, index: number) => void;

const ONES = 0x01010101;
const PAIRS = 0x03030303;
const NIBBLES = 0x0f0f0f0f;
const SIGNS = 0x80808080 | 0;

/** Subtracts from each byte, with no borrow from its neighbour. */
function minus(word: number, amount: number): number {
  return (word + (128 - amount) * ONES) ^ SIGNS;
}

/** Moves each of the lowest four bits to a byte of its own. */
function spread(bits: number): number {
  return ((bits & 15) * 0x204081) & ONES;
}

function half({ from, halves }: Unpacking, at: number): number {
  return halves[from.getUint16(at, true)];
}

/** 32 codes from 16 bytes: the low nibbles, and then the high ones. */
function nibbles({ from, words }: Unpacking, at: number, to: number, zero: number): void {
  for (let word = 0; word < 4; word++) {
    const packed = from.getInt32(at + 4 * word, true);
    words[to + word] = minus(packed & NIBBLES, zero);
    words[to + 4 + word] = minus((packed >> 4) & NIBBLES, zero);
  }
}

/** The same, after four bytes that hold each code's fifth bit. */
function fiveBits({ from, words }: Unpacking, at: number, to: number, zero: number): void {
  const fifths = from.getInt32(at, true);
  for (let word = 0; word < 4; word++) {
    const packed = from.getInt32(at + 4 + 4 * word, true);
    words[to + word] = minus((packed & NIBBLES) | (spread(fifths >> (4 * word)) << 4), zero);
    words[to + 4 + word] = minus(((packed >> 4) & NIBBLES) | (spread(fifths >> (16 + 4 * word)) << 4), zero);
  }
}

/** The levels of two nibbles at once, by the two bytes that hold them. */
function levelPairs(levels: readonly number[]): Uint16Array {
  return Uint16Array.from({ length: 0x1000 }, (_, two) => (levels[two & 15] & 255) | (levels[two >> 8] << 8));
}

const IQ4_LEVELS = levelPairs([-127, -104, -83, -65, -49, -35, -22, -10, 1, 13, 25, 38, 53, 69, 89, 113]);
/** Twice the values of a 4-bit float, which makes them whole. The scale is halved to match. */
const FP4_LEVELS = levelPairs([0, 1, 2, 3, 4, 6, 8, 12, 0, -1, -2, -3, -4, -6, -8, -12]);
const FP4_SCALES = Float32Array.from({ length: 256 }, (_, exponent) => 2 ** (exponent - 128));

/** As `nibbles`, where each nibble chooses one of 16 uneven levels. */
function levels({ from, words }: Unpacking, at: number, to: number, pairs: Uint16Array): void {
  for (let word = 0; word < 4; word++) {
    const packed = from.getInt32(at + 4 * word, true);
    words[to + word] = pairs[packed & 0xf0f] | (pairs[(packed >> 16) & 0xf0f] << 16);
    words[to + 4 + word] = pairs[(packed >> 4) & 0xf0f] | (pairs[(packed >> 20) & 0xf0f] << 16);
  }
}

/** Q4_K and Q5_K begin with two halves, and eight 6-bit multiples of each. */
function sixBitScales(unpacking: Unpacking, at: number, to: number): void {
  const { from, scales, offsets } = unpacking;
  const scale = half(unpacking, at);
  const minimum = half(unpacking, at + 2);
  for (let part = 0; part < 4; part++) {
    const ofScale = from.getUint8(at + 4 + part);
    const ofMinimum = from.getUint8(at + 8 + part);
    const ofBoth = from.getUint8(at + 12 + part);
    scales[to + part] = scale * (ofScale & 63);
    offsets[to + part] = -(minimum * (ofMinimum & 63));
    scales[to + 4 + part] = scale * ((ofBoth & 15) | ((ofScale >> 6) << 4));
    offsets[to + 4 + part] = -(minimum * ((ofBoth >> 4) | ((ofMinimum >> 6) << 4)));
  }
}

const q80: Unpacker = (unpacking, at, index) => {
  const { from, words, scales } = unpacking;
  scales[index] = half(unpacking, at);
  for (let word = 0; word < 8; word++) words[8 * index + word] = from.getInt32(at + 2 + 4 * word, true);
};

const q40: Unpacker = (unpacking, at, index) => {
  unpacking.scales[index] = half(unpacking, at);
  nibbles(unpacking, at + 2, 8 * index, 8);
};

const q41: Unpacker = (unpacking, at, index) => {
  unpacking.scales[index] = half(unpacking, at);
  unpacking.offsets[index] = half(unpacking, at + 2);
  nibbles(unpacking, at + 4, 8 * index, 0);
};

const q50: Unpacker = (unpacking, at, index) => {
  unpacking.scales[index] = half(unpacking, at);
  fiveBits(unpacking, at + 2, 8 * index, 16);
};

const q51: Unpacker = (unpacking, at, index) => {
  unpacking.scales[index] = half(unpacking, at);
  unpacking.offsets[index] = half(unpacking, at + 2);
  fiveBits(unpacking, at + 4, 8 * index, 0);
};

// A K type's block has 64 words of codes. Runs of 32 codes, which is 8 words, share the bytes that hold them.

const q2k: Unpacker = (unpacking, at, index) => {
  const { from, words, scales, offsets } = unpacking;
  const scale = half(unpacking, at + 80);
  const minimum = half(unpacking, at + 82);
  for (let part = 0; part < 16; part++) {
    const both = from.getUint8(at + part);
    scales[16 * index + part] = scale * (both & 15);
    offsets[16 * index + part] = -(minimum * (both >> 4));
  }
  for (let word = 0; word < 16; word++) {
    const packed = from.getInt32(at + 16 + 4 * word, true);
    const to = 64 * index + 32 * (word >> 3) + (word & 7);
    for (let run = 0; run < 4; run++) words[to + 8 * run] = (packed >> (2 * run)) & PAIRS;
  }
};

const q3k: Unpacker = (unpacking, at, index) => {
  const { from, words, scales } = unpacking;
  const scale = half(unpacking, at + 108);
  for (let part = 0; part < 16; part++) {
    const low = (from.getUint8(at + 96 + (part & 7)) >> (4 * (part >> 3))) & 15;
    const high = (from.getUint8(at + 104 + (part & 3)) >> (2 * (part >> 2))) & 3;
    scales[16 * index + part] = scale * ((low | (high << 4)) - 32);
  }
  for (let word = 0; word < 16; word++) {
    const packed = from.getInt32(at + 32 + 4 * word, true);
    const thirds = from.getInt32(at + 4 * (word & 7), true) >> (4 * (word >> 3));
    const to = 64 * index + 32 * (word >> 3) + (word & 7);
    for (let run = 0; run < 4; run++) {
      words[to + 8 * run] = minus(((packed >> (2 * run)) & PAIRS) | (((thirds >> run) & ONES) << 2), 4);
    }
  }
};

const q4k: Unpacker = (unpacking, at, index) => {
  const { from, words } = unpacking;
  sixBitScales(unpacking, at, 8 * index);
  for (let word = 0; word < 32; word++) {
    const packed = from.getInt32(at + 16 + 4 * word, true);
    const to = 64 * index + 16 * (word >> 3) + (word & 7);
    words[to] = packed & NIBBLES;
    words[to + 8] = (packed >> 4) & NIBBLES;
  }
};

const q5k: Unpacker = (unpacking, at, index) => {
  const { from, words } = unpacking;
  sixBitScales(unpacking, at, 8 * index);
  for (let word = 0; word < 32; word++) {
    const packed = from.getInt32(at + 48 + 4 * word, true);
    const fifths = from.getInt32(at + 16 + 4 * (word & 7), true) >> (2 * (word >> 3));
    const to = 64 * index + 16 * (word >> 3) + (word & 7);
    words[to] = (packed & NIBBLES) | ((fifths & ONES) << 4);
    words[to + 8] = ((packed >> 4) & NIBBLES) | (((fifths >> 1) & ONES) << 4);
  }
};

const q6k: Unpacker = (unpacking, at, index) => {
  const { from, words, scales } = unpacking;
  const scale = half(unpacking, at + 208);
  for (let part = 0; part < 16; part++) scales[16 * index + part] = scale * from.getInt8(at + 192 + part);
  for (let word = 0; word < 32; word++) {
    const packed = from.getInt32(at + 4 * word, true);
    const high = from.getInt32(at + 128 + 32 * (word >> 4) + 4 * (word & 7), true) >> (2 * ((word >> 3) & 1));
    const to = 64 * index + 32 * (word >> 4) + (word & 15);
    words[to] = minus((packed & NIBBLES) | ((high & PAIRS) << 4), 32);
    words[to + 16] = minus(((packed >> 4) & NIBBLES) | (((high >> 4) & PAIRS) << 4), 32);
  }
};

const iq4nl: Unpacker = (unpacking, at, index) => {
  unpacking.scales[index] = half(unpacking, at);
  levels(unpacking, at + 2, 8 * index, IQ4_LEVELS);
};

const iq4xs: Unpacker = (unpacking, at, index) => {
  const { from, scales } = unpacking;
  const scale = half(unpacking, at);
  const highs = from.getUint16(at + 2, true);
  const lows = from.getInt32(at + 4, true);
  for (let part = 0; part < 8; part++) {
    const multiple = ((lows >> (4 * part)) & 15) | (((highs >> (2 * part)) & 3) << 4);
    scales[8 * index + part] = scale * (multiple - 32);
    levels(unpacking, at + 8 + 16 * part, 64 * index + 8 * part, IQ4_LEVELS);
  }
};

const mxfp4: Unpacker = (unpacking, at, index) => {
  unpacking.scales[index] = FP4_SCALES[unpacking.from.getUint8(at)];
  levels(unpacking, at + 1, 8 * index, FP4_LEVELS);
};

function layout(
  unpack: Unpacker,
  block: number,
  lowest: number,
  highest: number,
  hasOffsets = false,
): { unpack: Unpacker; format: BlockFormat } {
  return { unpack, format: { block, lowest, highest, hasOffsets } };
}

const LAYOUTS = new Map([
  ['Q8_0', layout(q80, 32, -128, 127)],
  ['Q4_0', layout(q40, 32, -8, 7)],
  ['Q4_1', layout(q41, 32, 0, 15, true)],
  ['Q5_0', layout(q50, 32, -16, 15)],
  ['Q5_1', layout(q51, 32, 0, 31, true)],
  ['Q2_K', layout(q2k, 16, 0, 3, true)],
  ['Q3_K', layout(q3k, 16, -4, 3)],
  ['Q4_K', layout(q4k, 32, 0, 15, true)],
  ['Q5_K', layout(q5k, 32, 0, 31, true)],
  ['Q6_K', layout(q6k, 16, -32, 31)],
  ['IQ4_NL', layout(iq4nl, 32, -127, 113)],
  ['IQ4_XS', layout(iq4xs, 32, -127, 113)],
  ['MXFP4', layout(mxfp4, 32, -12, 12)],
]);

/** Undefined for floats, and for a type that cannot be read. */
export function blockFormatOf(type: GgmlType): BlockFormat | undefined {
  return LAYOUTS.get(type.name)?.format;
}

export function unpackBlocks(type: GgmlType, bytes: Uint8Array): BlockRows {
  const { unpack, format } = LAYOUTS.get(type.name)!;
  const count = bytes.length / type.bytes;
  const codes = new Int8Array(count * type.weights);
  const scales = new Float32Array(codes.length / format.block);
  const offsets = new Float32Array(format.hasOffsets ? scales.length : 0);
  const from = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const unpacking = { from, words: new Int32Array(codes.buffer), scales, offsets, halves: halfValues() };
  for (let index = 0; index < count; index++) unpack(unpacking, index * type.bytes, index);
  return format.hasOffsets ? { codes, scales, offsets } : { codes, scales };
}

/** In float32 arithmetic, so that every bit equals ggml's. */
export function dequantiseBlocks({ codes, scales, offsets }: BlockRows): Float32Array {
  const floats = new Float32Array(codes.length);
  const size = codes.length / scales.length;
  for (let block = 0, at = 0; block < scales.length; block++) {
    const scale = scales[block];
    // Adding -0 changes no number, not even the sign of a zero.
    const offset = offsets ? offsets[block] : -0;
    for (const end = at + size; at < end; at++) floats[at] = Math.fround(scale * codes[at]) + offset;
  }
  return floats;
}
