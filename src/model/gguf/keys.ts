// The metadata that describes a model: the keys that begin with its architecture's name.
import { InputError } from '../../common/errors';
import type { GgufFile } from './header';
import type { GgufValue } from './metadata';
import { damagedGguf, quoted, type GgufTensor } from './parse';

/** A key like these changes what a model computes, so it must not go unread. */
const CONSEQUENTIAL = /^(attention|rope)\.|scal|softcapping|clamp|activation|^expert_(gating|weights|group)/;
/** These concern images and sound. For text, all of a multimodal rotary's sections hold the same position. */
const HARMLESS = /^(vision|audio|mm)\.|mrope|^rope\.(dimension_sections|section_order|scaling\.finetuned)$/;

export function cannotRun(path: string, cause: string): InputError {
  return new InputError(
    `${path} ${cause}, which Decode Lens does not implement. Choose another model.`,
    'select-model',
  );
}

/** Names are given without the architecture's prefix. It remembers what was read, so that the rest can be refused. */
export class ModelKeys {
  readonly path: string;
  private readonly read = new Set<string>();
  private readonly taken = new Set<string>();

  constructor(
    private readonly file: GgufFile,
    readonly architecture: string,
    private readonly floatsOf: (tensor: GgufTensor) => ArrayLike<number>,
  ) {
    this.path = file.paths[0];
  }

  private value(name: string): GgufValue | undefined {
    this.read.add(name);
    return this.file.metadata[`${this.architecture}.${name}`];
  }

  private invalid(name: string): InputError {
    const fault = this.value(name) === undefined ? 'is missing' : 'is not valid';
    return damagedGguf(this.path, `its key ${this.architecture}.${name} ${fault}`);
  }

  unimplemented(name: string): InputError {
    const value = JSON.stringify(this.value(name)).slice(0, 60);
    return cannotRun(this.path, `sets ${quoted(`${this.architecture}.${name}`)} to ${value}`);
  }

  /** A list with the same number for every layer counts as that number. */
  optional(name: string): number | undefined {
    const value = this.value(name);
    if (value === undefined) return undefined;
    const [first, ...rest] = [value].flat();
    if (typeof first !== 'number' || !Number.isFinite(first) || first < 0) throw this.invalid(name);
    if (rest.some((other) => other !== first)) throw this.unimplemented(name);
    return first;
  }

  number(name: string, fallback?: number): number {
    const value = this.optional(name) ?? fallback;
    if (!value) throw this.invalid(name);
    return value;
  }

  /** The limit keeps a description that is built from it small. */
  size(name: string, fallback?: number, most = 1 << 16): number {
    const value = this.number(name, fallback);
    if (!Number.isInteger(value) || value > most) throw this.invalid(name);
    return value;
  }

  flag(name: string): boolean | undefined {
    const value = this.value(name);
    if (value === undefined || typeof value === 'boolean') return value;
    throw this.invalid(name);
  }

  text(name: string): string | undefined {
    const value = this.value(name);
    if (value === undefined || typeof value === 'string') return value;
    throw this.invalid(name);
  }

  /** A number for each layer, with booleans as 0 and 1. Undefined unless the key holds a list. */
  list(name: string, layers: number): number[] | undefined {
    const value = this.value(name);
    if (typeof value !== 'object') return undefined;
    if (value.length < layers || typeof value[0] === 'string') throw this.invalid(name);
    return value.slice(0, layers).map(Number);
  }

  /** Refuses the key unless it is absent or has this value. */
  expect(name: string, expected: GgufValue): void {
    const values = [this.value(name) ?? expected].flat();
    if (values.some((value) => value !== expected)) throw this.unimplemented(name);
  }

  ignore(...names: string[]): void {
    for (const name of names) this.read.add(name);
  }

  shapeOf(tensor: string): readonly number[] | undefined {
    return this.file.tensors.get(tensor)?.shape;
  }

  /** A tensor that holds settings and not weights: a divisor for each rotary frequency. */
  factors(name: string, length: number): number[] | undefined {
    const tensor = this.file.tensors.get(name);
    if (!tensor) return undefined;
    this.taken.add(name);
    const fits = tensor.type.name === 'F32' && String(tensor.shape) === String(length);
    const factors = fits ? Array.from(this.floatsOf(tensor)) : [NaN];
    if (factors.every((factor) => factor > 0 && Number.isFinite(factor))) return factors;
    throw damagedGguf(this.path, `${name} is not ${length} positive floats`);
  }

  /** The tensors that `factors` has read. */
  get settingTensors(): ReadonlySet<string> {
    return this.taken;
  }

  refuseUnread(): void {
    const prefix = `${this.architecture}.`;
    for (const [key, value] of Object.entries(this.file.metadata)) {
      // Such a file holds its weights rotated, under the usual names and types.
      if (key.includes('hadamard')) throw cannotRun(this.path, `sets ${quoted(key)}`);
      const name = key.slice(prefix.length);
      if (!key.startsWith(prefix) || this.read.has(name) || value === 0) continue;
      if (CONSEQUENTIAL.test(name) && !HARMLESS.test(name)) throw this.unimplemented(name);
    }
  }
}
