// A Llama-shaped GGUF file of any size, whose blocks are valid but random.
import { closeSync, openSync, writeSync } from 'node:fs';
import { FILE_TYPES, GGML_TYPES } from '../../src/model/gguf/types';
import { narrowToBrainFloats, narrowToHalves } from '../../src/model/quantisation/narrow';

export interface LlamaShape {
  hidden: number;
  inner: number;
  layers: number;
  heads: number;
  keyValueHeads: number;
  vocabulary: number;
}

/** Where a block has its 16-bit scales, and what each is divided by, so that all types give weights of like size. */
const HALVES: Record<string, Record<number, number>> = {
  Q8_0: { 0: 74 },
  Q4_0: { 0: 5 },
  Q4_1: { 0: 5, 2: -0.66 },
  Q5_0: { 0: 9 },
  Q5_1: { 0: 9, 2: -0.58 },
  Q2_K: { 80: 15, 82: 10 },
  Q3_K: { 108: 43 },
  Q4_K: { 0: 260, 2: 35 },
  Q5_K: { 0: 520, 2: 34 },
  Q6_K: { 208: 1370 },
  IQ4_NL: { 0: 68 },
  IQ4_XS: { 0: 1250 },
  MXFP4: {},
};
export const QUANTISED_TYPES = Object.keys(HALVES);

/** Large matrices are cut from this many weights, so that a large file is quick to write. */
const POOL = 1 << 22;

function typeNamed(wanted: string) {
  const [id, type] = [...GGML_TYPES].find(([, { name }]) => name === wanted);
  return { id, ...type };
}

function randomBlocks(type: string, weights: number, size: number, random: () => number): Buffer {
  if (!HALVES[type]) {
    const floats = Float32Array.from({ length: weights }, () => 3.5 * size * (random() - 0.5));
    const narrow = { F16: narrowToHalves, BF16: narrowToBrainFloats }[type];
    return Buffer.from((narrow?.(floats) ?? floats).buffer);
  }
  const block = typeNamed(type);
  const bytes = Buffer.alloc((weights / block.weights) * block.bytes);
  for (let at = 0; at < bytes.length; at++) bytes[at] = 256 * random();
  const halves = Object.entries(HALVES[type]);
  for (let start = 0; start < bytes.length; start += block.bytes) {
    const own = size * (0.5 + random());
    if (type === 'MXFP4') bytes[start] = 128 + Math.round(Math.log2(own / 6));
    for (const [at, divisor] of halves)
      bytes.writeUInt16LE(narrowToHalves(Float32Array.of(own / divisor))[0], start + Number(at));
  }
  return bytes;
}

/** As llama-quantize does, an _M file has Q6_K for its head and for half of two other matrices. */
function typeOf(fileType: string, name: string, layer: number): string {
  if (!fileType.endsWith('_M')) return fileType;
  const isWider = name === 'token_embd' || (/attn_v|ffn_down/.test(name) && layer % 2 === 0);
  return isWider ? 'Q6_K' : fileType.slice(0, -2);
}

const u32 = (value: number) => Buffer.from(Uint32Array.of(value).buffer);
const u64 = (value: number) => Buffer.from(BigUint64Array.of(BigInt(value)).buffer);
const text = (value: string) => Buffer.concat([u64(Buffer.byteLength(value)), Buffer.from(value)]);

function valueOf(value): [type: number, bytes: Buffer] {
  if (typeof value === 'string') return [8, text(value)];
  if (!Array.isArray(value))
    return Number.isInteger(value) ? [4, u32(value)] : [6, Buffer.from(Float32Array.of(value).buffer)];
  const items = value.map((item) => valueOf(item)[1]);
  return [9, Buffer.concat([u32(valueOf(value[0])[0]), u64(value.length), Buffer.concat(items)])];
}

/** Byte-level BPE: the bytes, and then each earlier token with a byte after it. */
function tokenizerKeys(size: number) {
  let spare = 256;
  const isShown = (byte: number) => (byte > 32 && byte < 127) || (byte > 160 && byte !== 173);
  const tokens = Array.from({ length: 256 }, (_, byte) =>
    String.fromCharCode(isShown(byte) ? byte : spare++),
  );
  const pairs = Array.from({ length: size - 257 }, (_, at) => {
    const pair = [tokens[256 * Math.min(1, at >> 16) + ((at & 0xffff) >> 8)], tokens[at & 255]];
    tokens.push(pair.join(''));
    return pair.join(' ');
  });
  return {
    'tokenizer.ggml.model': 'gpt2',
    'tokenizer.ggml.pre': 'gpt-2',
    'tokenizer.ggml.tokens': [...tokens, '<|end|>'],
    'tokenizer.ggml.token_type': [...tokens.map(() => 1), 3],
    'tokenizer.ggml.merges': pairs,
    'tokenizer.ggml.eos_token_id': size - 1,
  };
}

/** The head is tied. `headType` replaces the type that `fileType` gives it. */
export function writeRandomGguf(path: string, shape: LlamaShape, fileType: string, headType?: string): void {
  const { hidden, inner, layers, heads, keyValueHeads, vocabulary } = shape;
  const fileTypeId = Object.entries(FILE_TYPES).find(([, name]) => name.startsWith(fileType))[0];
  const keys = {
    'general.architecture': 'llama',
    'general.file_type': Number(fileTypeId),
    'llama.block_count': layers,
    'llama.context_length': 4096,
    'llama.embedding_length': hidden,
    'llama.feed_forward_length': inner,
    'llama.attention.head_count': heads,
    'llama.attention.head_count_kv': keyValueHeads,
    'llama.attention.layer_norm_rms_epsilon': 1e-5,
    'llama.vocab_size': vocabulary,
    ...tokenizerKeys(vocabulary),
  };
  const narrow = (hidden / heads) * keyValueHeads;
  const block = {
    attn_norm: [hidden],
    attn_q: [hidden, hidden],
    attn_k: [hidden, narrow],
    attn_v: [hidden, narrow],
    attn_output: [hidden, hidden],
    ffn_norm: [hidden],
    ffn_gate: [hidden, inner],
    ffn_up: [hidden, inner],
    ffn_down: [inner, hidden],
  };
  const tensor = (name: string, dims: number[], layer = 0) => {
    const chosen = (name === 'token_embd' && headType) || typeOf(fileType, name, layer);
    const type = typeNamed(dims.length === 1 ? 'F32' : chosen);
    return { name, dims, type, count: dims.reduce((product, length) => product * length) };
  };
  const tensors = [tensor('token_embd', [hidden, vocabulary]), tensor('output_norm', [hidden])];
  for (let layer = 0; layer < layers; layer++)
    tensors.push(...Object.entries(block).map(([name, dims]) => tensor(`blk.${layer}.${name}`, dims, layer)));

  const header = [Buffer.from('GGUF'), u32(3), u64(tensors.length), u64(Object.keys(keys).length)];
  for (const [key, value] of Object.entries(keys)) {
    const [type, bytes] = valueOf(value);
    header.push(text(key), u32(type), bytes);
  }
  const aligned = (bytes: number) => 32 * Math.ceil(bytes / 32);
  let end = 0;
  const offsets = tensors.map(({ name, dims, type, count }) => {
    const offset = end;
    header.push(text(`${name}.weight`), u32(dims.length), ...dims.map(u64), u32(type.id), u64(offset));
    end = aligned(offset + (count / type.weights) * type.bytes);
    return offset;
  });

  let state = 1;
  const random = () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
  const pools = new Map<string, Buffer>();
  let stretches = 0;
  const file = openSync(path, 'w');
  const start = aligned(writeSync(file, Buffer.concat(header)));
  tensors.forEach(({ dims, type, count }, index) => {
    const make = (weights: number) => randomBlocks(type.name, weights, hidden ** -0.5, random);
    if (count > POOL / 4 && !pools.has(type.name)) pools.set(type.name, make(POOL));
    const gains = () => Buffer.from(Float32Array.from({ length: count }, () => 1 + random()).buffer);
    const pool = dims.length > 1 && pools.get(type.name);
    // The runtime holds equal matrices only once, so each stretch starts at another block of the pool.
    const next = () => pool.subarray((stretches++ % (POOL / 512)) * type.bytes);
    const bytes = (count / type.weights) * type.bytes;
    for (let done = 0; done < bytes;) {
      const data = pool ? next() : dims.length === 1 ? gains() : make(count);
      done += writeSync(file, data, 0, Math.min(data.length, bytes - done), start + offsets[index] + done);
    }
  });
  closeSync(file);
}
