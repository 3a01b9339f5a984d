// Which of a checkpoint's files we need, whether they lie in a folder or on the hub.
import { InputError } from '../../common/errors';
import { isRecord } from '../../common/json';
import { howToNameGguf } from './quants';

/** The files at the root of a checkpoint. */
export interface Listing {
  /** Stands for the checkpoint in messages. */
  id: string;
  names: readonly string[];
  isOnHub?: boolean;
  readJson(name: string): Promise<Record<string, unknown>>;
}

export interface CheckpointFiles {
  config: unknown;
  /** Settings and the tokenizer. */
  smallFiles: string[];
  weightFiles: string[];
}

export type ConfigCheck = (config: unknown) => void;

const CONFIG = 'config.json';
const WEIGHTS = 'model.safetensors';
const SHARD_INDEX = 'model.safetensors.index.json';
export const OPTIONAL = [
  'generation_config.json',
  'tokenizer_config.json',
  'special_tokens_map.json',
  'added_tokens.json',
  'chat_template.jinja',
  'chat_template.json',
];
export const VOCABULARIES = [['tokenizer.json'], ['vocab.json', 'merges.txt']];

/** Throws an InputError for a checkpoint that we cannot load, before any of its weights is touched. */
export async function findContents(listing: Listing, checkConfig?: ConfigCheck): Promise<CheckpointFiles> {
  const { id, names } = listing;
  // Before the config is judged, since many GGUF repositories hold a stub of one.
  if (names.some((name) => /\.gguf$/i.test(name)) && !hasSafetensors(names)) {
    const wayOut = howToNameGguf(id, names, listing.isOnHub ?? false);
    throw new InputError(`${id} has only GGUF weights. ${wayOut}`, 'select-model');
  }
  if (!names.includes(CONFIG)) {
    const fault = foreignWeights(names) ?? `has no ${CONFIG}. Name a model in the Transformers format.`;
    throw new InputError(`${id} ${fault}`, 'select-model');
  }
  const config = await listing.readJson(CONFIG);
  checkConfig?.(config);

  const weightFiles = await findWeights(listing);
  const index = names.includes(WEIGHTS) ? [] : [SHARD_INDEX];
  const optional = OPTIONAL.filter((name) => names.includes(name));
  return { config, weightFiles, smallFiles: [CONFIG, ...optional, ...index, ...findVocabulary(listing)] };
}

/** tokenizer.json, or else vocab.json and merges.txt. */
export function findVocabulary({ id, names }: Listing): string[] {
  const found = VOCABULARIES.find((files) => files.every((name) => names.includes(name)));
  if (found) return found;
  const fault = names.includes('tokenizer.model')
    ? "has only SentencePiece's tokenizer.model. Load and save the tokenizer with Transformers, which writes tokenizer.json."
    : 'has no tokenizer.json, nor vocab.json and merges.txt. Save the tokenizer beside the weights.';
  throw new InputError(`${id} ${fault}`, 'select-model');
}

async function findWeights(listing: Listing): Promise<string[]> {
  const { id, names } = listing;
  if (names.includes(WEIGHTS)) return [WEIGHTS];
  if (!names.includes(SHARD_INDEX)) {
    const fault = foreignWeights(names) ?? `has no ${WEIGHTS} or ${SHARD_INDEX}. Name a model that has.`;
    throw new InputError(`${id} ${fault}`, 'select-model');
  }
  const { weight_map: tensors } = await listing.readJson(SHARD_INDEX);
  const shards = [...new Set(isRecord(tensors) ? Object.values(tensors) : [])].map(String).sort();
  const refusal = (fault: string): InputError =>
    new InputError(`The shard index of ${id} ${fault}. Get an intact copy of the model.`, 'select-model');
  if (shards.length === 0) throw refusal('names no files');
  for (const shard of shards) {
    if (/[\\/:]|^\.\.$/.test(shard)) throw refusal(`names ${JSON.stringify(shard)}, outside its folder`);
    if (!shard.endsWith('.safetensors')) throw refusal(`names ${JSON.stringify(shard)}, not safetensors`);
    if (!names.includes(shard)) throw refusal(`names ${JSON.stringify(shard)}, which is missing`);
  }
  return shards;
}

function hasSafetensors(names: readonly string[]): boolean {
  return names.includes(WEIGHTS) || names.includes(SHARD_INDEX);
}

/** Why weights of another kind will not do. */
function foreignWeights(names: readonly string[]): string | undefined {
  if (hasSafetensors(names)) return undefined;
  if (names.includes('adapter_config.json')) {
    return 'is a PEFT adapter, not a whole model. Download it and name its folder.';
  }
  const pickle = names.find((name) => /^pytorch_model[\w-]*\.bin$|^[\w.-]+\.(pt|pth|ckpt)$/.test(name));
  return (
    pickle &&
    `has only pickle weights (${pickle}), which can run code when loaded. Save it as safetensors with Transformers.`
  );
}
