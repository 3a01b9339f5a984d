import { closeSync, openSync, readSync } from 'node:fs';
import { InputError } from '../../common/errors';
import type { BlockFormat, BlockRows } from './block-quantised';

/** Where a tensor lies. */
export interface StoredTensor {
  path: string;
  dtype: string;
  shape: readonly number[];
  /** From the start of the file. */
  offset: number;
  bytes: number;
  /** Present unless the bytes at `offset` are simply its floats in order. Only without it can a graph point at them. */
  view?: TensorView;
}

/** Reads a tensor that its file holds quantised, or arranged otherwise than Transformers does. */
export interface TensorView {
  /** Rows along the first axis. */
  floats(file: FileReader, first: number, count: number): Float32Array;
  /** Only for a quantised matrix. A row of blocks is one output's weights, even if the matrix is input-major. */
  blocks?: { format: BlockFormat; rows(file: FileReader, first: number, count: number): BlockRows };
}

/** Reads a tensor without a view, or any other stretch of a file. */
export type FileReader = Pick<Weights, 'bytes' | 'floats'>;

export const FLOAT_TYPES = ['F32', 'F16', 'BF16'];

/** Named tensors that lie in files, read on demand. */
export class Weights {
  private readonly descriptors = new Map<string, number>();

  /** `owner` stands for the files in messages. A name is looked up with each of the `prefixes` in turn. */
  constructor(
    private readonly owner: string,
    private readonly tensors: ReadonlyMap<string, StoredTensor>,
    private readonly prefixes: readonly string[] = [''],
  ) {}

  get paths(): string[] {
    return [...new Set([...this.tensors.values()].map(({ path }) => path))];
  }

  lookUp(name: string): StoredTensor | undefined {
    const prefix = this.prefixes.find((candidate) => this.tensors.has(candidate + name));
    return prefix === undefined ? undefined : this.tensors.get(prefix + name);
  }

  /** A floating-point tensor that must be there, in this shape. */
  find(name: string, shape: readonly number[]): StoredTensor {
    const tensor = this.lookUp(name);
    const mismatch = (fault: string): InputError =>
      new InputError(
        `The weights of ${this.owner} ${fault}. Get an intact copy of the model.`,
        'select-model',
      );
    if (!tensor) throw mismatch(`lack ${name}, which its config.json calls for`);
    if (!tensor.view && !FLOAT_TYPES.includes(tensor.dtype)) {
      const fault = `${this.owner} stores ${name} as ${JSON.stringify(tensor.dtype)}`;
      throw new InputError(`${fault}. Choose a checkpoint in F32, F16 or BF16.`, 'select-model');
    }
    if (String(tensor.shape) !== String(shape)) {
      throw mismatch(`hold ${name} as [${tensor.shape.join()}], but its config.json says [${shape.join()}]`);
    }
    return tensor;
  }

  bytes({
    path,
    offset,
    bytes: length,
  }: Pick<StoredTensor, 'path' | 'offset' | 'bytes'>): Uint8Array<ArrayBuffer> {
    if (!this.descriptors.has(path)) this.descriptors.set(path, openSync(path, 'r'));
    const bytes = new Uint8Array(length);
    for (let done = 0; done < length;) {
      const read = readSync(this.descriptors.get(path)!, bytes, done, length - done, offset + done);
      if (read === 0) throw new InputError(`${path} changed while it was in use. Load the model again.`);
      done += read;
    }
    return bytes;
  }

  floats(tensor: StoredTensor): Float32Array {
    if (tensor.view) return tensor.view.floats(this, 0, tensor.shape[0]);
    return floatsOf(tensor.dtype, this.bytes(tensor));
  }

  close(): void {
    for (const descriptor of this.descriptors.values()) closeSync(descriptor);
    this.descriptors.clear();
  }
}

/** `bytes` must be the whole of their buffer, in one of the `FLOAT_TYPES`. */
export function floatsOf(dtype: string, { buffer }: Uint8Array<ArrayBuffer>): Float32Array {
  if (dtype === 'F32') return new Float32Array(buffer);
  const halves = new Uint16Array(buffer);
  return dtype === 'BF16' ? widenBrainFloats(halves) : widenHalves(halves);
}

function widenBrainFloats(halves: Uint16Array): Float32Array {
  const bits = new Uint32Array(halves.length);
  for (let index = 0; index < bits.length; index++) bits[index] = halves[index] << 16;
  return new Float32Array(bits.buffer);
}

let everyHalf: Float32Array | undefined;

/** The value of each 16-bit float, by its bits. */
export function halfValues(): Float32Array {
  everyHalf ??= Float32Array.from({ length: 1 << 16 }, (_, bits) => {
    const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, (bits & 1023) / 1024];
    if (exponent === 31) return fraction ? NaN : sign * Infinity;
    return sign * (exponent ? (1 + fraction) * 2 ** (exponent - 15) : fraction * 2 ** -14);
  });
  return everyHalf;
}

function widenHalves(halves: Uint16Array): Float32Array {
  const [values, floats] = [halfValues(), new Float32Array(halves.length)];
  for (let index = 0; index < floats.length; index++) floats[index] = values[halves[index]];
  return floats;
}

/** Rows `first` up to `first + count` along the first axis. */
export function rowsOf(tensor: StoredTensor, first: number, count: number): StoredTensor {
  const rowBytes = tensor.bytes / tensor.shape[0];
  const shape = [count, ...tensor.shape.slice(1)];
  const view = tensor.view && fromRow(tensor.view, first);
  return { ...tensor, shape, offset: tensor.offset + first * rowBytes, bytes: count * rowBytes, view };
}

function fromRow(view: TensorView, start: number): TensorView {
  const { blocks } = view;
  return {
    floats: (file, first, count) => view.floats(file, start + first, count),
    blocks: blocks && { ...blocks, rows: (file, first, count) => blocks.rows(file, start + first, count) },
  };
}
