// A checkpoint's files in a folder on this machine.
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { open, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { explainFault } from '../../files/faults';
import { readJsonObject } from '../../files/json';
import type { Listing } from './contents';

const SAMPLES = 64;
const SAMPLE_BYTES = 16_384;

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

export async function totalBytes(folder: string, names: readonly string[]): Promise<number> {
  const stats = await Promise.all(names.map((name) => stat(join(folder, name))));
  return stats.reduce((sum, { size }) => sum + size, 0);
}

/**
 * Depends on names, sizes and contents, and so is the same on every machine. A large file is sampled at even
 * steps and at its end, which notices further training without reading gigabytes at every start.
 */
export async function digestFiles(folder: string, names: readonly string[]): Promise<string> {
  const hash = createHash('sha256');
  for (const name of names.toSorted()) {
    const path = join(folder, name);
    try {
      const { size } = await stat(path);
      hash.update(`${name}\0${size}\0`).update(Buffer.concat(await sample(path, size)));
    } catch (error) {
      throw explainFault(error, 'read', path);
    }
  }
  return hash.digest('hex').slice(0, 40);
}

async function sample(path: string, size: number): Promise<Buffer[]> {
  const file = await open(path);
  try {
    if (size <= SAMPLES * SAMPLE_BYTES) return [await file.readFile()];
    const samples = Array.from({ length: SAMPLES }, () => Buffer.alloc(SAMPLE_BYTES));
    const step = (size - SAMPLE_BYTES) / (SAMPLES - 1);
    await Promise.all(samples.map((into, index) => file.read(into, { position: Math.round(index * step) })));
    return samples;
  } finally {
    await file.close();
  }
}
