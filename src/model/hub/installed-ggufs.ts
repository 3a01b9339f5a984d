// The GGUF files that Ollama, LM Studio and llama.cpp keep on this machine. Their folders are only read.
import { basename, join } from 'node:path';
import { listCachedGgufs } from './cache';
import { cacheFolder, llamaCache, lmStudioFolders, olderLlamaCache } from './environment';
import { filesUnder } from './folder';
import { listOllamaModels, ollamaBlob } from './ollama';
import { isGgufModel } from './quants';

export interface InstalledGguf {
  id: string;
  /** Of its first part. */
  path: string;
  /** Whose folder it lies in. */
  source: string;
}

/** No GGUF file is opened, so some may prove to be damaged or of no family that we run. */
export async function listInstalledGgufs(): Promise<InstalledGguf[]> {
  const ollama = (await listOllamaModels()).map((model) =>
    ollamaBlob(model).then(
      (path) => [{ id: model.id, path }],
      () => [],
    ),
  );
  const own = llamaCache();
  const sources = {
    Ollama: (await Promise.all(ollama)).flat(),
    'LM Studio': await looseFiles(await lmStudioFolders()),
    'llama.cpp': [
      ...(own && own !== cacheFolder() ? await listCachedGgufs(own) : []),
      ...(await looseFiles([own ?? olderLlamaCache()], 1)),
    ],
    'llama.cpp and Hugging Face': await listCachedGgufs(cacheFolder()),
  };
  return Object.entries(sources)
    .flatMap(([source, files]) => files.map((file) => ({ ...file, source })))
    .filter(({ id }, index, all) => all.findIndex((other) => other.id === id) === index);
}

/** These have no name but their path. */
async function looseFiles(
  folders: readonly string[],
  depth?: number,
): Promise<{ id: string; path: string }[]> {
  const paths = await Promise.all(
    folders.map(async (folder) => (await filesUnder(folder, depth)).map((name) => join(folder, name))),
  );
  return paths.flat().flatMap((path) => (isGgufModel(basename(path)) ? { id: path, path } : []));
}
