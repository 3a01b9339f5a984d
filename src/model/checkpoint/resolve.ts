// From what the user calls a model to its files on this machine.
import { InputError } from '../../common/errors';
import type { ProgressOptions } from '../../common/progress';
import { isGgufFile } from '../../files/model-folder';
import { fileTypeOf, ggufConfig } from '../gguf/config';
import { ggufTemplates } from '../gguf/tokenizer';
import { listSnapshots } from '../hub/cache';
import { findContents, type ConfigCheck } from '../hub/contents';
import { expandHome } from '../hub/environment';
import { listFolder, totalBytes } from '../hub/folder';
import { listInstalledGgufs } from '../hub/installed-ggufs';
import { checkpointRevision, type LocalFiles } from '../revision/checkpoint';
import { listsChatTemplate } from '../tokenizer/settings';
import { BUILTIN_MODELS, builtinFolder } from './builtin';
import type { Checkpoint, CheckpointPlan, ResolveOptions } from './checkpoint';
import { findDerivation } from './derived';
import { folderReader } from './folder-reader';
import { ggufCheckpoint, openGguf, rememberedSummary, summariseGguf } from './gguf-checkpoint';
import { locateCheckpoint, type ModelLocation } from './locate';
import { meantModel, UnknownModelError } from './misspelling';

export interface LocalModel {
  id: string;
  /** Of the weights. */
  bytes: number;
  config: unknown;
  /** For a GGUF file: whose folder it lies in, such as Ollama. */
  source?: string;
  /** For a GGUF file: such as Q4_K_M. */
  fileType?: string;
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
  const fromFile = (path: string): Promise<Checkpoint> =>
    ggufCheckpoint(id, path, options.checkConfig, callbacks);
  const fromFolder = async (files: LocalFiles): Promise<Checkpoint> => {
    const { folder, commit } = files;
    const revised = await checkpointRevision(files, callbacks);
    const reader = folderReader({ id, folder, commit, revision: revised.revision });
    return { id, ...revised, reader, demo: BUILTIN_MODELS.includes(id) };
  };
  return withLocation(id, options, async (found) => {
    switch (found.kind) {
      case 'folder':
        return fromFolder(found.files);
      case 'gguf':
        return fromFile(found.path);
      case 'hub':
        return fromFolder(await (await import('../hub/download')).download(found.name, options, callbacks));
      case 'hub-gguf':
        return fromFile(
          await (await import('../hub/gguf-download')).downloadGguf(found.name, options, callbacks),
        );
    }
  });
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
    switch (found.kind) {
      case 'folder':
        return {
          config: found.files.contents.config,
          downloadBytes: 0,
          weightBytes: await weightBytesOf(found.files),
        };
      case 'gguf': {
        const { config, fileType, bytes } = await summariseGguf(
          await openGguf(found.path, options.checkConfig),
        );
        return { config, fileType, downloadBytes: 0, weightBytes: bytes };
      }
      case 'hub':
        return (await import('../hub/download')).planDownload(found.name, options, callbacks);
      case 'hub-gguf': {
        const { inspectGguf } = await import('../hub/gguf-download');
        const { header, files } = await inspectGguf(found.name, options, callbacks);
        return {
          config: ggufConfig(header),
          fileType: fileTypeOf(header),
          downloadBytes: files.reduce((sum, file) => sum + file.missingBytes, 0),
          weightBytes: files.reduce((sum, file) => sum + file.size, 0),
        };
      }
    }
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
    if (found.kind === 'folder') return listsChatTemplate(await listFolder(id, found.files.folder));
    if (found.kind === 'hub') {
      const { withRemoteListing } = await import('../hub/download');
      return withRemoteListing(found.name, options, callbacks, async (listing) => {
        await findContents(listing, options.checkConfig);
        return listsChatTemplate(listing);
      });
    }
    const { metadata } =
      found.kind === 'gguf'
        ? await openGguf(found.path, options.checkConfig)
        : (await (await import('../hub/gguf-download')).inspectGguf(found.name, options, callbacks)).header;
    return ggufTemplates(metadata).chatTemplate !== undefined;
  });
}

/**
 * Those that `checkConfig` accepts: the built-in models, every whole model in the Hugging Face cache, and the GGUF files
 * of Ollama, LM Studio and llama.cpp.
 */
export async function listLocalModels(checkConfig?: ConfigCheck): Promise<LocalModel[]> {
  const builtins = BUILTIN_MODELS.map(async (id) => {
    const folder = builtinFolder(id);
    return { id, folder, contents: await findContents(await listFolder(id, folder)) };
  });
  const models: LocalModel[] = [];
  for (const model of [...(await Promise.all(builtins)), ...(await listSnapshots())])
    models.push({ id: model.id, bytes: await weightBytesOf(model), config: model.contents.config });
  // One at a time, so that only one header is in memory.
  for (const { id, path, source } of await listInstalledGgufs()) {
    // Whoever names a file that is left out here is told why.
    const summary = await rememberedSummary(path).catch(() => undefined);
    if (summary) models.push({ id, source, ...summary });
  }
  return models.filter(({ config }) => passes(config, checkConfig));
}

/** Runs `work` on the located model. If the name leads to none, the error suggests one on this machine. */
async function withLocation<Result>(
  id: string,
  { checkConfig }: ResolveOptions,
  work: (found: ModelLocation) => Promise<Result>,
): Promise<Result> {
  try {
    return await work(await locateCheckpoint(id, checkConfig));
  } catch (error) {
    if (!(error instanceof UnknownModelError)) throw error;
    // A fault in listing the cache must not hide the one in hand.
    const known = (await listLocalModels(checkConfig).catch(() => [])).map((model) => model.id);
    const meant = isGgufFile(expandHome(`${id}.gguf`)) ? `${id}.gguf` : meantModel(id, known);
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

function weightBytesOf({ folder, contents }: LocalFiles): Promise<number> {
  return totalBytes(folder, contents.weightFiles);
}
