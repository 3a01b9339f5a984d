// From what the user calls a model to its files on this machine.
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../common/errors';
import type { ProgressOptions } from '../../common/progress';
import { findSnapshot, listSnapshots } from '../hub/cache';
import { findContents, type ConfigCheck } from '../hub/contents';
import { expandHome } from '../hub/environment';
import { listFolder, totalBytes } from '../hub/folder';
import { parseHubName, type HubName } from '../hub/name';
import { checkpointRevision, type LocalFiles } from '../revision/checkpoint';
import { listsChatTemplate } from '../tokenizer/settings';
import { BUILTIN_MODELS, BUILTIN_PREFIX, builtinFolder } from './builtin';
import type { Checkpoint, CheckpointPlan, ResolveOptions } from './checkpoint';
import { findDerivation } from './derived';
import { folderReader } from './folder-reader';
import { meantModel, UnknownModelError } from './misspelling';

export interface LocalModel {
  id: string;
  /** Of the weights. */
  bytes: number;
  config: unknown;
}

/** Downloads the model if it must. One that is on this machine costs no request. */
export async function resolveCheckpoint(
  id: string,
  options: ResolveOptions = {},
  callbacks: ProgressOptions = {},
): Promise<Checkpoint> {
  const derivation = await findDerivation(id);
  if (derivation)
    return derivation.derive(await resolveCheckpoint(derivation.base, options, callbacks), callbacks);
  const files = await withLocation<LocalFiles>(id, options, async (found) =>
    'folder' in found ? found : (await import('../hub/download')).download(found, options, callbacks),
  );
  const { folder, commit } = files;
  const revised = await checkpointRevision(files, callbacks);
  const reader = folderReader({ id, folder, commit, revision: revised.revision });
  return { id, ...revised, reader, demo: BUILTIN_MODELS.includes(id) };
}

/** What loading the model would take. Fetches no weights. */
export async function planCheckpoint(
  id: string,
  options: ResolveOptions = {},
  callbacks: ProgressOptions = {},
): Promise<CheckpointPlan> {
  const derivation = await findDerivation(id);
  if (derivation) return planCheckpoint(derivation.base, options, callbacks);
  return withLocation(id, options, async (found) => {
    if (!('folder' in found))
      return (await import('../hub/download')).planDownload(found, options, callbacks);
    return { config: found.contents.config, downloadBytes: 0, weightBytes: await weightBytesOf(found) };
  });
}

/** Fetches no weights. A LoRA's folder may bring a template that its base lacks. */
export async function hasChatTemplate(
  id: string,
  options: ResolveOptions = {},
  callbacks: ProgressOptions = {},
): Promise<boolean> {
  const derivation = await findDerivation(id);
  if (derivation) {
    const inBase = await hasChatTemplate(derivation.base, options, callbacks);
    return inBase || listsChatTemplate(await listFolder(id, expandHome(id)));
  }
  return withLocation(id, options, async (found) => {
    if ('folder' in found) return listsChatTemplate(await listFolder(id, found.folder));
    return (await import('../hub/download')).withRemoteListing(found, options, callbacks, async (listing) => {
      await findContents(listing, options.checkConfig);
      return listsChatTemplate(listing);
    });
  });
}

/** The built-in models, then every whole model in the Hugging Face cache that `checkConfig` accepts. */
export async function listLocalModels(checkConfig?: ConfigCheck): Promise<LocalModel[]> {
  const builtins = BUILTIN_MODELS.map(async (id) => ({ id, ...(await openFolder(id, builtinFolder(id))) }));
  const models = [...(await Promise.all(builtins)), ...(await listSnapshots())];
  return Promise.all(
    models
      .filter(({ contents }) => passes(contents.config, checkConfig))
      .map(async (model) => ({
        id: model.id,
        bytes: await weightBytesOf(model),
        config: model.contents.config,
      })),
  );
}

/** Runs `work` on the located model. If the name leads to none, the error suggests one on this machine. */
async function withLocation<Result>(
  id: string,
  { checkConfig }: ResolveOptions,
  work: (found: LocalFiles | HubName) => Promise<Result>,
): Promise<Result> {
  try {
    return await work(await locate(id, checkConfig));
  } catch (error) {
    if (!(error instanceof UnknownModelError)) throw error;
    // A fault in listing the cache must not hide the one in hand.
    const known = (await listLocalModels(checkConfig).catch(() => [])).map((model) => model.id);
    const meant = meantModel(id, known);
    if (!meant) throw error;
    throw new InputError(`${error.message} Did you mean ${meant}, which is on this machine?`, error.remedy);
  }
}

function passes(config: unknown, checkConfig?: ConfigCheck): boolean {
  try {
    checkConfig?.(config);
    return true;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

/** The checkpoint if it is on this machine, or else the name to ask the hub for. */
async function locate(id: string, checkConfig?: ConfigCheck): Promise<LocalFiles | HubName> {
  if (id.startsWith(BUILTIN_PREFIX)) return openFolder(id, builtinFolder(id), checkConfig);
  if (id.trim() === '')
    throw new InputError('No model is named. Give a hub name or a folder.', 'select-model');

  const path = expandHome(id);
  const name = parseHubName(id);
  // As in Transformers a folder comes first, but results saved in ./gpt2 must not hide the model.
  const isOnlyNamesake = name && name.repository !== id && !existsSync(join(path, 'config.json'));
  if (existsSync(path) && !isOnlyNamesake) {
    if (statSync(path).isDirectory()) return openFolder(id, path, checkConfig);
    const kind = id.endsWith('.gguf') ? 'a GGUF file' : 'a file';
    throw new InputError(`${id} is ${kind}. Name a folder with config.json and safetensors.`, 'select-model');
  }
  if (!name) {
    const fault = `There is no folder ${JSON.stringify(id)}, and that is not a hub name`;
    throw new UnknownModelError(`${fault} such as openai-community/gpt2.`, 'select-model');
  }
  const snapshot = await findSnapshot(name);
  if (snapshot) checkConfig?.(snapshot.contents.config);
  return snapshot ?? name;
}

async function openFolder(id: string, folder: string, checkConfig?: ConfigCheck): Promise<LocalFiles> {
  return { folder, contents: await findContents(await listFolder(id, folder), checkConfig) };
}

function weightBytesOf({ folder, contents }: LocalFiles): Promise<number> {
  return totalBytes(folder, contents.weightFiles);
}
