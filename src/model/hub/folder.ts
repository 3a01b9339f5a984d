// A checkpoint's files in a folder on this machine.
import { existsSync } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { explainFault } from '../../files/faults';
import { readJsonObject } from '../../files/json';
import type { Listing } from './contents';

export async function listFolder(id: string, folder: string): Promise<Listing> {
  const entries = await readdir(folder).catch((error: unknown) => {
    throw explainFault(error, 'read', folder);
  });
  return {
    id,
    // A link in the cache outlives a deleted blob.
    names: entries.filter((name) => existsSync(join(folder, name))),
    readJson: (name) => readJsonObject(join(folder, name)),
  };
}

/** The files down to `depth` levels, with slashes in their names. Links are followed, and faults passed over. */
export async function filesUnder(folder: string, depth = 4): Promise<string[]> {
  const entries = depth > 0 ? await readdir(folder).catch(() => []) : [];
  const found = entries.sort().map(async (name) => {
    const entry = await stat(join(folder, name)).catch(() => undefined);
    if (!entry?.isDirectory()) return entry?.isFile() ? [name] : [];
    return (await filesUnder(join(folder, name), depth - 1)).map((inner) => `${name}/${inner}`);
  });
  return (await Promise.all(found)).flat();
}

export async function totalBytes(folder: string, names: readonly string[]): Promise<number> {
  const stats = await Promise.all(names.map((name) => stat(join(folder, name))));
  return stats.reduce((sum, { size }) => sum + size, 0);
}
