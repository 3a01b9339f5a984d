// Lenses that other programs made: Anthropic's `jlens` and TransformerLens, and the `tuned-lens` package.
import { existsSync, readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { z } from 'zod';
import { InputError } from '../../common/errors';
import { formatBytes } from '../../common/limits';
import type { ProgressOptions } from '../../common/progress';
import type { TunedLens } from '../../decoding/language-model';
import { explainFault } from '../../files/faults';
import { readJsonObject } from '../../files/json';
import { readText } from '../../files/text';
import { FIT_FILE } from '../../formats/fit';
import { availableMemory } from '../runtime/memory';
import { readTorchFile, TorchTensor } from '../torch/torch-file';

export interface PublishedLens {
  kind?: 'jacobian';
  /** The file with its numbers. */
  file: string;
  /** The model that it says it was fitted on. */
  model?: string;
  hidden: number;
  /** How many layers its model has. A Jacobian lens does not say. */
  layers?: number;
  /** By the layer whose state each reads. Layer 1 is the first block's output. */
  maps: Map<number, { weight: TorchTensor; bias?: TorchTensor }>;
}

const TUNED_FILES = { config: 'config.json', weights: 'params.pt' };
const TORCH_ENDING = /\.pth?$/i;
const MAX_CONFIG_BYTES = 1e6;

const tunedConfigSchema = z.object({
  base_model_name_or_path: z.string().nullish(),
  d_model: z.int().positive(),
  num_hidden_layers: z.int().positive(),
  bias: z.boolean().default(true),
  lens_type: z.literal('linear_tuned_lens').optional(),
});

/** `path` is a lens's file, or the folder that holds it. Only the list of its contents is read. */
export async function openPublishedLens(path: string): Promise<PublishedLens> {
  const file = torchFileAt(path);
  const contents = readTorchFile(file);
  if (contents instanceof Map) {
    if (contents.has('J')) return jacobianLens(file, contents);
    if (contents.has('0.weight')) return tunedLens(file, contents);
    if (contents.has('jacobian_sum'))
      throw new InputError(
        `${file} is the checkpoint of a fit. Choose the file that JacobianLens.save wrote.`,
      );
  }
  throw new InputError(`${file} is neither a Jacobian lens nor from tuned-lens. Choose another file.`);
}

function torchFileAt(path: string): string {
  let names: string[];
  try {
    const stats = statSync(path);
    if (stats.isFile()) return path;
    names = readdirSync(path).filter((name) => TORCH_ENDING.test(name));
  } catch (error) {
    throw explainFault(error, 'read', path);
  }
  // These are the names that the two packages look for.
  const name =
    names.length === 1 ? names[0] : [TUNED_FILES.weights, 'lens.pt'].find((own) => names.includes(own));
  if (name) return join(path, name);
  throw new InputError(
    names.length > 1
      ? `${path} has ${names.length} PyTorch files. Name the lens's own, such as ${join(path, names[0])}.`
      : `${path} has no ${FIT_FILE} and no .pt file. Name the folder of a tuned lens or a Jacobian lens, or fit one.`,
  );
}

/** J[l] multiplies the output of block l, which is layer l + 1. */
async function jacobianLens(file: string, contents: Map<unknown, unknown>): Promise<PublishedLens> {
  const [matrices, hidden, metadata] = ['J', 'd_model', 'metadata'].map((key) => contents.get(key));
  if (!(matrices instanceof Map) || matrices.size === 0 || typeof hidden !== 'number')
    throw new InputError(`${file} lacks the J or the d_model of a Jacobian lens. Choose another file.`);
  const maps: PublishedLens['maps'] = new Map();
  for (const [block, matrix] of matrices as Map<unknown, unknown>) {
    if (typeof block !== 'number' || !Number.isInteger(block) || block < 0)
      throw new InputError(`${file} has a key in J that is not a block's number. Choose another file.`);
    maps.set(block + 1, { weight: tensorIn(file, `J[${block}]`, matrix, [hidden, hidden]) });
  }
  const named: unknown = metadata instanceof Map ? metadata.get('model_name') : undefined;
  const model = typeof named === 'string' ? named : await modelInYaml(join(dirname(file), 'config.yaml'));
  return { kind: 'jacobian', file, model, hidden, maps };
}

/** Neuronpedia puts this file beside its lenses. */
async function modelInYaml(path: string): Promise<string | undefined> {
  if (!existsSync(path)) return undefined;
  return /^hf_model_name: *["']?([^\s"']+)/m.exec(await readText(path, MAX_CONFIG_BYTES))?.[1];
}

/** Translator i reads the input of block i, which is layer i. The first reads the embedding, which we do not show. */
async function tunedLens(file: string, contents: Map<unknown, unknown>): Promise<PublishedLens> {
  const path = join(dirname(file), TUNED_FILES.config);
  if (!existsSync(path))
    throw new InputError(`${file} has no ${TUNED_FILES.config} beside it. Fetch that file of the lens too.`);
  const parsed = tunedConfigSchema.safeParse(await readJsonObject(path));
  if (!parsed.success) {
    const field = parsed.error.issues[0].path.join('.');
    throw new InputError(`${path} lacks the ${field} of a linear tuned lens. Choose another lens.`);
  }
  const { d_model: hidden, num_hidden_layers: layers, bias, base_model_name_or_path: model } = parsed.data;
  if (contents.size !== layers * (bias ? 2 : 1)) {
    throw new InputError(
      `${file} does not have the ${layers} translators that its ${TUNED_FILES.config} calls for. Fetch both again.`,
    );
  }
  const tensor = (name: string, shape: number[]): TorchTensor =>
    tensorIn(file, name, contents.get(name), shape);
  const maps: PublishedLens['maps'] = new Map();
  for (let layer = 1; layer < layers; layer++) {
    const weight = tensor(`${layer}.weight`, [hidden, hidden]);
    maps.set(layer, { weight, bias: bias ? tensor(`${layer}.bias`, [hidden]) : undefined });
  }
  return { file, model: model || undefined, hidden, layers, maps };
}

function tensorIn(file: string, name: string, value: unknown, shape: number[]): TorchTensor {
  if (value instanceof TorchTensor && String(value.shape) === String(shape)) return value;
  throw new InputError(`${file} has no ${name} of shape [${shape.join()}]. Choose another file.`);
}

/** How the lens's shape differs from the model's, if it does. */
export function misfitOf(
  lens: PublishedLens,
  { layers, hidden }: { layers: number; hidden: number },
): string | undefined {
  if (lens.hidden !== hidden) return `its hidden size is ${lens.hidden}, and the model's is ${hidden}`;
  if ((lens.layers ?? layers) !== layers)
    return `it is for ${lens.layers} layers, and the model has ${layers}`;
  // The last layer's Jacobian is the identity. Any other matrix there is from a deeper model.
  const isBeyond = ([layer, { weight }]: [number, { weight: TorchTensor }]): boolean =>
    layer > layers ||
    (layer === layers && minusIdentity(weight.floats(), hidden).some((value) => value !== 0));
  const beyond = [...lens.maps].findLast(isBeyond);
  return beyond && `it is for more than ${beyond[0]} layers, and the model has ${layers}`;
}

/** A Jacobian lens is the tuned lens with A = J − I and b = 0. */
export async function readPublishedLens(
  { kind, file, hidden, maps }: PublishedLens,
  layers: number,
  { signal, progress }: ProgressOptions,
): Promise<TunedLens> {
  const [needed, free] = [4 * hidden * hidden * maps.size, availableMemory()];
  if (needed > free) {
    throw new InputError(
      `${file} needs ${formatBytes(needed)} of memory, and ${formatBytes(free)} is free. Close other programs, or run the model at a lower precision.`,
    );
  }
  const lens: TunedLens[number][] = [];
  for (let layer = 1; layer < layers; layer++) {
    const map = maps.get(layer);
    const [weight, bias] = [map?.weight.floats(), map?.bias?.floats() ?? new Float32Array(hidden)];
    if (!isAllFinite(bias) || (weight && !isAllFinite(weight)))
      throw new InputError(
        `${file} has numbers for layer ${layer} that are not finite. Choose another lens.`,
      );
    lens.push(weight && { weight: kind === 'jacobian' ? minusIdentity(weight, hidden) : weight, bias });
    progress?.({ message: 'Reading the lens', done: layer, total: layers - 1 });
    await setImmediate();
    signal?.throwIfAborted();
  }
  return lens;
}

function minusIdentity(matrix: Float32Array, size: number): Float32Array {
  for (let at = 0; at < matrix.length; at += size + 1) matrix[at] -= 1;
  return matrix;
}

/** A loop, because `every` is several times slower over a billion numbers. */
function isAllFinite(values: Float32Array): boolean {
  for (let at = 0; at < values.length; at++) if (!Number.isFinite(values[at])) return false;
  return true;
}
