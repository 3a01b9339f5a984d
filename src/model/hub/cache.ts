// Reads the Hugging Face cache, in which models--OWNER--NAME holds:
//   blobs/HASH             each file's contents, once
//   snapshots/COMMIT/FILE  a link to its blob
//   refs/BRANCH            the commit that a branch or tag was last seen at
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { InputError } from '../../common/errors';
import { findContents, type CheckpointFiles } from './contents';
import { cacheFolder } from './environment';
import { listFolder } from './folder';
import { isCommit, parseHubName, printHubName, spellingsOf, type HubName } from './name';

export interface Snapshot {
  commit: string;
  folder: string;
  contents: CheckpointFiles;
}

export function repositoryFolder(repository: string): string {
  return join(cacheFolder(), `models--${repository.replace('/', '--')}`);
}

/** The cached snapshot of that name, if it has all that loading needs. */
export async function findSnapshot({ repository, revision }: HubName): Promise<Snapshot | undefined> {
  for (const root of spellingsOf(repository).map(repositoryFolder)) {
    const commit = isCommit(revision) ? revision : await readRef(root, revision);
    if (!isCommit(commit)) continue;
    const folder = join(root, 'snapshots', commit);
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
  for (const entry of await entriesOf(cacheFolder())) {
    const name = entry.startsWith('models--') && parseHubName(entry.split('--').slice(1).join('/'));
    if (!name) continue;
    const root = join(cacheFolder(), entry);
    const others = [...(await entriesOf(join(root, 'refs'))), ...(await entriesOf(join(root, 'snapshots')))];
    for (const revision of new Set(['main', ...others])) {
      const snapshot = await findSnapshot({ ...name, revision });
      const key = `${name.repository}@${snapshot?.commit}`;
      if (snapshot && !found.has(key))
        found.set(key, { ...snapshot, id: printHubName({ ...name, revision }) });
    }
  }
  return [...found.values()];
}

async function readRef(root: string, revision: string): Promise<string> {
  return (await readFile(join(root, 'refs', revision), 'utf8').catch(() => '')).trim();
}

async function entriesOf(folder: string): Promise<string[]> {
  return (await readdir(folder).catch(() => [])).sort();
}
