import { closeSync, openSync, readSync, realpathSync } from 'node:fs';
import { InputError } from '../../trace/errors';
import { readSafetensors, type Stored } from './safetensors';

/** What Transformers' classes put before the names that the families use. */
const PREFIXES = [
  '',
  'transformer.',
  'model.',
  'gpt_neox.',
  'model.language_model.',
  'language_model.model.',
  'language_model.',
];
const FLOAT_TYPES = ['F32', 'F16', 'BF16'];

/** The tensors of some safetensors files, read on demand. */
export class Weights {
  private readonly descriptors = new Map<string, number>();

  private constructor(
    private readonly owner: string,
    private readonly tensors: ReadonlyMap<string, Stored>,
  ) {}

  /** `owner` stands for the files in messages. */
  static async open(owner: string, paths: readonly string[]): Promise<Weights> {
    // ONNX Runtime refuses links that leave a folder, and the Hugging Face cache is made of those.
    const files = await Promise.all(paths.map((path) => readSafetensors(realpathSync(path))));
    return new Weights(owner, new Map(files.flatMap((tensors) => [...tensors])));
  }

  get paths(): string[] {
    return [...new Set([...this.tensors.values()].map(({ path }) => path))];
  }

  lookUp(name: string): Stored | undefined {
    const prefix = PREFIXES.find((candidate) => this.tensors.has(candidate + name));
    return prefix === undefined ? undefined : this.tensors.get(prefix + name);
  }

  /** A floating-point tensor that must be there, in this shape. */
  find(name: string, shape: readonly number[]): Stored {
    const tensor = this.lookUp(name);
    const mismatch = (fault: string): InputError =>
      new InputError(
        `The weights of ${this.owner} ${fault}. Get an intact copy of the model.`,
        'select-model',
      );
    if (!tensor) throw mismatch(`lack ${name}, which its config.json calls for`);
    if (!FLOAT_TYPES.includes(tensor.dtype)) {
      const fault = `${this.owner} stores ${name} as ${JSON.stringify(tensor.dtype)}`;
      throw new InputError(`${fault}. Choose a checkpoint in F32, F16 or BF16.`, 'select-model');
    }
    if (String(tensor.shape) !== String(shape)) {
      throw mismatch(`hold ${name} as [${tensor.shape.join()}], but its config.json says [${shape.join()}]`);
    }
    return tensor;
  }

  bytes({ path, offset, bytes: length }: Stored): Uint8Array<ArrayBuffer> {
    if (!this.descriptors.has(path)) this.descriptors.set(path, openSync(path, 'r'));
    const bytes = new Uint8Array(length);
    for (let done = 0; done < length;) {
      const read = readSync(this.descriptors.get(path)!, bytes, done, length - done, offset + done);
      if (read === 0) throw new InputError(`${path} changed while it was in use. Load the model again.`);
      done += read;
    }
    return bytes;
  }

  floats(tensor: Stored): Float32Array {
    const { buffer } = this.bytes(tensor);
    if (tensor.dtype === 'F32') return new Float32Array(buffer);
    const halves = new Uint16Array(buffer);
    return tensor.dtype === 'BF16' ? widenBrainFloats(halves) : widenHalves(halves);
  }

  close(): void {
    for (const descriptor of this.descriptors.values()) closeSync(descriptor);
    this.descriptors.clear();
  }
}

function widenBrainFloats(halves: Uint16Array): Float32Array {
  const bits = new Uint32Array(halves.length);
  for (let index = 0; index < bits.length; index++) bits[index] = halves[index] << 16;
  return new Float32Array(bits.buffer);
}

let halfValues: Float32Array | undefined;

function widenHalves(halves: Uint16Array): Float32Array {
  halfValues ??= Float32Array.from({ length: 1 << 16 }, (_, bits) => {
    const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, (bits & 1023) / 1024];
    if (exponent === 31) return fraction ? NaN : sign * Infinity;
    return sign * (exponent ? (1 + fraction) * 2 ** (exponent - 15) : fraction * 2 ** -14);
  });
  const floats = new Float32Array(halves.length);
  for (let index = 0; index < floats.length; index++) floats[index] = halfValues[halves[index]];
  return floats;
}
