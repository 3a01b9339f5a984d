// What a model's name stands for. Nothing here uses the network.
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../common/errors';
import { namesGguf } from '../../common/gguf-names';
import { isGgufFile } from '../../files/model-folder';
import { findCachedGguf, findSnapshot } from '../hub/cache';
import { findContents, type ConfigCheck } from '../hub/contents';
import { expandHome } from '../hub/environment';
import { listFolder } from '../hub/folder';
import { parseGgufName, parseHubName, type GgufName, type HubName } from '../hub/name';
import { findOllamaModel, OLLAMA_PREFIX, ollamaBlob } from '../hub/ollama';
import type { LocalFiles } from '../revision/checkpoint';
import { BUILTIN_PREFIX, builtinFolder } from './builtin';
import { UnknownModelError } from './misspelling';

export type ModelLocation =
  | { kind: 'folder'; files: LocalFiles }
  | { kind: 'gguf'; path: string }
  | { kind: 'hub'; name: HubName }
  | { kind: 'hub-gguf'; name: GgufName };

/** The checkpoint if it is on this machine, or else the name to ask the hub for. */
export async function locateCheckpoint(id: string, checkConfig?: ConfigCheck): Promise<ModelLocation> {
  const inFolder = async (folder: string): Promise<ModelLocation> => ({
    kind: 'folder',
    files: { folder, contents: await findContents(await listFolder(id, folder), checkConfig) },
  });
  if (id.startsWith(BUILTIN_PREFIX)) return inFolder(builtinFolder(id));
  if (id.startsWith(OLLAMA_PREFIX))
    return { kind: 'gguf', path: await ollamaBlob(await findOllamaModel(id)) };
  if (id.trim() === '')
    throw new InputError('No model is named. Give a hub name, a folder or a GGUF file.', 'select-model');

  const path = expandHome(id);
  if (isGgufFile(path)) return { kind: 'gguf', path };
  const name = parseHubName(id);
  // As in Transformers a folder comes first, but results saved in ./gpt2 must not hide the model.
  const isOnlyNamesake = name && name.repository !== id && !existsSync(join(path, 'config.json'));
  if (existsSync(path) && !isOnlyNamesake) {
    if (statSync(path).isDirectory()) return inFolder(path);
    const wayOut = 'Name a GGUF file, or a folder with config.json and safetensors';
    throw new InputError(`${id} is a file, but does not read as GGUF. ${wayOut}.`, 'select-model');
  }

  const ggufName = parseGgufName(id);
  if (ggufName) {
    const cached = await findCachedGguf(ggufName);
    return cached ? { kind: 'gguf', path: cached } : { kind: 'hub-gguf', name: ggufName };
  }
  // A mistyped path is not sent to the hub.
  if (namesGguf(id)) {
    const wayOut = 'Check the path, or name a file on the hub as OWNER/REPO:QUANT';
    throw new UnknownModelError(`There is no file ${JSON.stringify(id)}. ${wayOut}.`, 'select-model');
  }
  if (!name) {
    const fault = `There is no folder ${JSON.stringify(id)}, and that is not a hub name`;
    throw new UnknownModelError(`${fault} such as openai-community/gpt2.`, 'select-model');
  }
  const snapshot = await findSnapshot(name);
  if (!snapshot) return { kind: 'hub', name };
  checkConfig?.(snapshot.contents.config);
  return { kind: 'folder', files: snapshot };
}
