// From a GGUF file's header to a model in the terms of Transformers.
import { InputError } from '../../common/errors';
import type { StoredTensor } from '../checkpoint/weights';
import { describeModel } from '../families';
import type { Architecture } from '../families/architecture';
import { GGUF_ARCHITECTURES } from './architectures';
import type { GgufFile } from './header';
import { ModelKeys } from './keys';
import { withoutOllamaChanges } from './ollama';
import { quoted, type GgufHeader, type GgufTensor } from './parse';
import { findTensors } from './tensors';
import { FILE_TYPES } from './types';

export interface GgufModel {
  /** With the keys of a config.json. */
  config: Record<string, unknown>;
  /** By the names that the family's description uses. */
  tensors: Map<string, StoredTensor>;
}

/** Refuses a file that cannot be run exactly. `floatsOf` reads the small tensors that hold rotary settings. */
export function ggufModel(header: GgufFile, floatsOf: (tensor: GgufTensor) => ArrayLike<number>): GgufModel {
  const file = withoutOllamaChanges(header);
  const name = architectureOf(file);
  const architecture = GGUF_ARCHITECTURES.get(name)!;
  const keys = new ModelKeys(file, name, floatsOf);
  const config = architecture.config(keys);
  keys.refuseUnread();
  const search = {
    pairedRotary: architecture.pairedRotary ?? false,
    settings: keys.settingTensors,
    blockCount: keys.size('block_count'),
  };
  return { config, tensors: findTensors(file, described(keys.path, config), search) };
}

/**
 * Checks and sizes a model by the headers of all its parts, which need not be on this machine. It reads no tensor, so
 * rotary factors are given as 1: a model that is to run takes its config from `ggufReader`.
 */
export function ggufConfig(file: GgufFile): Record<string, unknown> {
  return ggufModel(file, ({ shape }) => new Float32Array(shape[0]).fill(1)).config;
}

/** llama.cpp's name for the file's mix of types. A file that names none goes by the type that holds the most bytes. */
export function fileTypeOf({ metadata, tensors }: GgufHeader): string {
  const number = metadata['general.file_type'];
  const named = typeof number === 'number' ? FILE_TYPES[number] : undefined;
  const bytes = new Map<string, number>();
  for (const { type, bytes: more } of tensors.values())
    bytes.set(type.name, (bytes.get(type.name) ?? 0) + more);
  return named ?? [...bytes].sort(([, a], [, b]) => b - a).at(0)?.[0] ?? 'F32';
}

const OTHER_KINDS = new Map([
  [
    'adapter',
    'is a LoRA for llama.cpp, not a whole model. Merge it with llama-export-lora, or choose its PEFT folder',
  ],
  [
    'mmproj',
    "is a model's image or sound encoder (mmproj). Choose the language model's file, which usually lies beside it",
  ],
  ['imatrix', 'is an importance matrix, not a model. Choose another file'],
]);

function architectureOf({ paths: [path], metadata, tensors }: GgufFile): string {
  const refuse = (cause: string): InputError => new InputError(`${path} ${cause}.`, 'select-model');
  const name = metadata['general.architecture'];
  const other = OTHER_KINDS.get(name === 'clip' ? 'mmproj' : String(metadata['general.type']));
  if (other) throw refuse(other);
  if (typeof name !== 'string' || tensors.size === 0) throw refuse('holds no model. Choose another file');
  if (GGUF_ARCHITECTURES.has(name)) return name;
  const supported = [...GGUF_ARCHITECTURES.keys()].join(', ');
  throw refuse(
    `has the architecture ${quoted(name)}, which is not supported. Choose a model with one of these: ${supported}`,
  );
}

/** The families' refusals speak of a file that this model does not have. */
function described(path: string, config: unknown): Architecture {
  try {
    return describeModel(config);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const message = error.message.replace('config.json', () => `The metadata of ${path}`);
    throw new InputError(message, error.remedy);
  }
}
