// Reads the Hugging Face cache, in which models--OWNER--NAME holds:
//   blobs/HASH             each file's contents, once
//   snapshots/COMMIT/FILE  a link to its blob
//   refs/BRANCH            the commit that a branch or tag was last seen at
import { readdir, readFile, realpath } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { InputError } from '../../common/errors';
import { findContents, type CheckpointFiles } from './contents';
import { cacheFolder, llamaCache } from './environment';
import { filesUnder, listFolder } from './folder';
import { isCommit, parseHubName, printHubName, spellingsOf, type GgufName, type HubName } from './name';
import { findQuant, findQuants } from './quants';

export interface Snapshot {
  commit: string;
  folder: string;
  contents: CheckpointFiles;
}

export function repositoryFolder(repository: string, cache = cacheFolder()): string {
  return join(cache, `models--${repository.replace('/', '--')}`);
}

/** Undefined for a branch or a tag that the cache has not seen. */
export async function snapshotFolder(root: string, revision: string): Promise<string | undefined> {
  const commit = isCommit(revision) ? revision : await readRef(root, revision);
  return isCommit(commit) ? join(root, 'snapshots', commit) : undefined;
}

/** The cached snapshot of that name, if it has all that loading needs. */
export async function findSnapshot({ repository, revision }: HubName): Promise<Snapshot | undefined> {
  for (const spelling of spellingsOf(repository)) {
    const folder = await snapshotFolder(repositoryFolder(spelling), revision);
    if (!folder) continue;
    const commit = basename(folder);
    try {
      return { commit, folder, contents: await findContents(await listFolder(repository, folder)) };
    } catch (error) {
      // What is missing or damaged here may be whole on the hub.
      if (!(error instanceof InputError)) throw error;
    }
  }
  return undefined;
}

/** One whole snapshot for each branch or tag in the cache, and for each commit that none of them names. */
export async function listSnapshots(): Promise<(Snapshot & { id: string })[]> {
  const found = new Map<string, Snapshot & { id: string }>();
  for (const name of await listRevisions(cacheFolder())) {
    const snapshot = await findSnapshot(name);
    const key = `${name.repository}@${snapshot?.commit}`;
    if (snapshot && !found.has(key)) found.set(key, { ...snapshot, id: printHubName(name) });
  }
  return [...found.values()];
}

/** The path of its first part, if all of it is in the Hugging Face cache or in llama.cpp's. */
export async function findCachedGguf({ repository, revision, quant }: GgufName): Promise<string | undefined> {
  for (const cache of [cacheFolder(), llamaCache() ?? []].flat()) {
    const folder = await snapshotFolder(repositoryFolder(repository, cache), revision);
    const found = folder && findQuant(await filesUnder(folder), quant);
    if (found) return join(folder, found.files[0]);
  }
  return undefined;
}

/** Each file once, under the first name that leads to it. */
export async function listCachedGgufs(cache: string): Promise<{ id: string; path: string }[]> {
  const found = new Map<string, { id: string; path: string }>();
  for (const name of await listRevisions(cache)) {
    const folder = await snapshotFolder(repositoryFolder(name.repository, cache), name.revision);
    if (!folder) continue;
    for (const { name: quant, files } of findQuants(await filesUnder(folder))) {
      const [id, path] = [printHubName({ ...name, quant }), join(folder, files[0])];
      const blob = await realpath(path).catch(() => path);
      if (!found.has(blob)) found.set(blob, { id, path });
    }
  }
  return [...found.values()];
}

/** For each repository: main, then its other branches and tags, then its commits. */
async function listRevisions(cache: string): Promise<HubName[]> {
  const names: HubName[] = [];
  for (const entry of await entriesOf(cache)) {
    const name = entry.startsWith('models--') && parseHubName(entry.split('--').slice(1).join('/'));
    if (!name) continue;
    const root = join(cache, entry);
    const others = [...(await entriesOf(join(root, 'refs'))), ...(await entriesOf(join(root, 'snapshots')))];
    for (const revision of new Set(['main', ...others])) names.push({ ...name, revision });
  }
  return names;
}

async function readRef(root: string, revision: string): Promise<string> {
  return (await readFile(join(root, 'refs', revision), 'utf8').catch(() => '')).trim();
}

async function entriesOf(folder: string): Promise<string[]> {
  return (await readdir(folder).catch(() => [])).sort();
}
