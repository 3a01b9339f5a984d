// The header of one GGUF file: "GGUF", a version, two counts, the metadata, and a table of tensors.
import { InputError } from '../../common/errors';
import { shortened } from '../../common/shorten';
import type { GgufMetadata, GgufValue } from './metadata';
import { GGML_TYPES, type GgmlType } from './types';

export interface GgufTensor {
  /** The file that it lies in. */
  path: string;
  type: GgmlType;
  /** With the outermost axis first, as in PyTorch. The file lists them the other way round. */
  shape: readonly number[];
  /** From the start of the file. */
  offset: number;
  bytes: number;
}

export interface GgufHeader {
  metadata: GgufMetadata;
  /** By llama.cpp's names, such as `blk.0.attn_q.weight`. */
  tensors: ReadonlyMap<string, GgufTensor>;
}

export interface HeaderOptions {
  /** Leaves out the tokenizer's lists, which are most of a header. */
  skipVocabulary?: boolean;
}

// The largest published headers have 16 MB, a few hundred keys, 515,000 merges and 2,000 tensors.
const MAX_HEADER_BYTES = 1 << 27;
const MAX_KEYS = 1 << 16;
const MAX_TENSORS = 1 << 17;
const MAX_LISTED = 1 << 23;

const [BOOLEAN, STRING, ARRAY] = [7, 8, 9];

/** By the number of their type. */
const NUMBERS: Record<number, [bytes: number, read: (from: Buffer, at: number) => number] | undefined> = {
  0: [1, (from, at) => from.readUInt8(at)],
  1: [1, (from, at) => from.readInt8(at)],
  2: [2, (from, at) => from.readUInt16LE(at)],
  3: [2, (from, at) => from.readInt16LE(at)],
  4: [4, (from, at) => from.readUInt32LE(at)],
  5: [4, (from, at) => from.readInt32LE(at)],
  6: [4, (from, at) => from.readFloatLE(at)],
  [BOOLEAN]: [1, (from, at) => from.readUInt8(at)],
  10: [8, (from, at) => Number(from.readBigUInt64LE(at))],
  11: [8, (from, at) => Number(from.readBigInt64LE(at))],
  12: [8, (from, at) => from.readDoubleLE(at)],
};

export function damagedGguf(path: string, cause: string): InputError {
  return new InputError(`${path} is damaged: ${cause}. Delete it and get the file again.`);
}

function cutOff(path: string, cause: string): InputError {
  return new InputError(`${path} is cut off: ${cause}. Finish its download, or get the file again.`);
}

class NeedsMoreBytes extends Error {}

class Cursor {
  at = 0;
  private listed = 0;

  constructor(
    readonly path: string,
    private readonly start: Buffer,
    private readonly size: number,
  ) {}

  /** Moves on, and returns where it was. */
  private take(bytes: number): number {
    const from = this.at;
    this.at += bytes;
    if (this.at <= this.start.length) return from;
    if (this.at > MAX_HEADER_BYTES) throw damagedGguf(this.path, 'its header gives an impossible length');
    throw this.at > this.size ? cutOff(this.path, 'it ends inside its header') : new NeedsMoreBytes();
  }

  uint32(): number {
    return this.start.readUInt32LE(this.take(4));
  }

  uint64(): number {
    return this.uint32() + this.uint32() * 2 ** 32;
  }

  count(what: string, most: number): number {
    const count = this.uint64();
    if (count > most) throw damagedGguf(this.path, `its header claims ${count} ${what}`);
    return count;
  }

  text(length = this.uint64()): string {
    return this.start.toString('utf8', this.take(length), this.at);
  }

  value(type: number): GgufValue {
    if (type === STRING) return this.text();
    const [bytes, read] = this.numberOf(type);
    const number = read(this.start, this.take(bytes));
    return type === BOOLEAN ? number !== 0 : number;
  }

  list(keep: boolean): GgufValue | undefined {
    const type = this.uint32();
    const length = this.count('items in a list', MAX_LISTED - this.listed);
    this.listed += length;
    if (keep) return Array.from({ length }, () => this.value(type));
    if (type !== STRING) this.take(length * this.numberOf(type)[0]);
    else for (let index = 0; index < length; index++) this.take(this.uint64());
    return undefined;
  }

  /** llama.cpp takes no list of lists either. */
  private numberOf(type: number): NonNullable<(typeof NUMBERS)[number]> {
    const found = NUMBERS[type];
    if (!found) throw damagedGguf(this.path, `its header has a value of the unknown type ${type}`);
    return found;
  }
}

/**
 * Parses the first bytes of a file that has `size` in all. Gives undefined if the header goes on beyond them.
 * `path` names the file in messages and in its tensors.
 */
export function parseGgufHeader(
  path: string,
  start: Uint8Array,
  size: number,
  { skipVocabulary }: HeaderOptions = {},
): GgufHeader | undefined {
  const cursor = new Cursor(path, Buffer.from(start.buffer, start.byteOffset, start.length), size);
  try {
    checkVersion(cursor);
    const tensorCount = cursor.count('tensors', MAX_TENSORS);
    const metadata = readMetadata(cursor, skipVocabulary);
    const tensors = readTensors(cursor, tensorCount);
    placeTensors(cursor, tensors, alignmentOf(path, metadata), size);
    return { metadata, tensors };
  } catch (error) {
    if (error instanceof NeedsMoreBytes) return undefined;
    throw error;
  }
}

function checkVersion(cursor: Cursor): void {
  const refuse = (cause: string): InputError =>
    new InputError(`${cursor.path} ${cause}. Choose another GGUF file.`, 'select-model');
  const magic = cursor.text(4);
  if (['lmgg', 'fmgg', 'tjgg'].includes(magic)) throw refuse('is in the GGML format, which GGUF replaced');
  if (magic === 'vers') throw refuse('is not a GGUF file, and may be a Git LFS pointer to one');
  if (magic !== 'GGUF') throw refuse('is not a GGUF file');
  const version = cursor.uint32();
  if (version > 0 && version % 2 ** 24 === 0)
    throw refuse('is big-endian, and only little-endian files are read');
  if (version !== 2 && version !== 3) throw refuse(`has GGUF version ${version}, and only 2 and 3 are read`);
}

function readMetadata(cursor: Cursor, skipVocabulary = false): GgufMetadata {
  const metadata = Object.create(null) as Record<string, GgufValue | undefined>;
  for (let left = cursor.count('keys', MAX_KEYS); left > 0; left--) {
    const [key, type] = [cursor.text(), cursor.uint32()];
    if (key in metadata) throw damagedGguf(cursor.path, `it has the key ${quoted(key)} twice`);
    const isWanted = !(skipVocabulary && key.startsWith('tokenizer.'));
    metadata[key] = type === ARRAY ? cursor.list(isWanted) : cursor.value(type);
  }
  return metadata;
}

function readTensors(cursor: Cursor, count: number): Map<string, GgufTensor> {
  const { path } = cursor;
  const tensors = new Map<string, GgufTensor>();
  for (let left = count; left > 0; left--) {
    const [name, axes] = [cursor.text(), cursor.uint32()];
    if (tensors.has(name)) throw damagedGguf(path, `it has the tensor ${quoted(name)} twice`);
    if (axes > 4) throw damagedGguf(path, `it gives ${quoted(name)} ${axes} axes`);
    const shape = Array.from({ length: axes }, () => cursor.uint64()).reverse();
    const [id, offset] = [cursor.uint32(), cursor.uint64()];
    const type = GGML_TYPES.get(id);
    if (!type) {
      const cause = `${path} stores ${quoted(name)} as the unknown type ${id}`;
      throw new InputError(`${cause}. Choose another quantisation, such as Q4_K_M or Q8_0.`, 'select-model');
    }
    const bytes = (shape.reduce((product, length) => product * length, 1) / type.weights) * type.bytes;
    if ((shape.at(-1) ?? 1) % type.weights !== 0 || !Number.isSafeInteger(offset + bytes)) {
      throw damagedGguf(path, `it gives ${quoted(name)} an impossible shape or place`);
    }
    tensors.set(name, { path, type, shape, offset, bytes });
  }
  return tensors;
}

function alignmentOf(path: string, metadata: GgufMetadata): number {
  const alignment = metadata['general.alignment'] ?? 32;
  if (typeof alignment === 'number' && alignment >= 1 && Number.isInteger(Math.log2(alignment)))
    return alignment;
  throw damagedGguf(path, 'its alignment is not a power of two');
}

/** The table counts from the end of the header. */
function placeTensors(
  { path, at }: Cursor,
  tensors: Map<string, GgufTensor>,
  alignment: number,
  size: number,
): void {
  const start = Math.ceil(at / alignment) * alignment;
  let end = 0;
  for (const [name, tensor] of [...tensors].sort(
    ([, a], [, b]) => a.offset - b.offset || a.bytes - b.bytes,
  )) {
    if (start + tensor.offset < end) throw damagedGguf(path, `${quoted(name)} overlaps another tensor`);
    tensor.offset += start;
    end = tensor.offset + tensor.bytes;
  }
  if (end > size) throw cutOff(path, `it has ${size} of its ${end} bytes`);
}

/** A name from a file, made fit for a message of one line. */
export function quoted(name: string): string {
  return JSON.stringify(shortened(name, 80));
}
