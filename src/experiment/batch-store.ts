import { createHash } from 'node:crypto';
import { mkdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { z } from 'zod';
import { version } from '../../package.json';
import { codeOf, explainFault } from '../files/faults';
import { writeAtomically } from '../files/write';

export function digestOf(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 32);
}

/** The name of the file that these settings make. Another release may write other tokens, so it counts too. */
export function batchFileName(kind: 'samples' | 'measures', settings: unknown): string {
  return `${kind}-${digestOf([version, settings])}.json`;
}

/**
 * The finished batches of an experiment. Each file is named after a digest of everything that went into it, so after a
 * change of settings the old files are simply not found. A file appears whole or not at all, and two writers of one
 * name write the same. So a kill damages nothing, shards need no lock, and folders from several machines can be
 * copied into one.
 */
export class BatchStore {
  constructor(readonly folder: string) {}

  async create(): Promise<void> {
    await mkdir(this.folder, { recursive: true }).catch((error: unknown) => {
      throw explainFault(error, 'write', this.folder);
    });
    // Thousands of files would bury a repository's real changes.
    await writeAtomically(join(this.folder, '.gitignore'), '*\n');
  }

  /** Undefined if it is missing or damaged, as by a copy that was cut off: it then has to be made again. */
  async read<Value>(name: string, schema: z.ZodType<Value>): Promise<Value | undefined> {
    const path = join(this.folder, name);
    const text = await readFile(path, 'utf8').catch((error: unknown) => {
      if (codeOf(error) === 'ENOENT') return undefined;
      throw explainFault(error, 'read', path);
    });
    try {
      return text === undefined ? undefined : schema.parse(JSON.parse(text));
    } catch {
      return undefined;
    }
  }

  write(name: string, value: unknown): Promise<void> {
    return writeAtomically(join(this.folder, name), JSON.stringify(value));
  }
}
