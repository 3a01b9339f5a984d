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

/** The name of the part that these settings make. Another release may write other tokens, so it counts too. */
export function partName(kind: 'samples' | 'measures', settings: unknown): string {
  return `${kind}-${digestOf([version, settings])}.json`;
}

/**
 * Finished work, one file a part, named after everything that went into it. A part appears whole or not at all,
 * and two writers of one name write the same. So a kill tears nothing, shards need no lock, a changed setting
 * never meets old work, and parts from several machines merge by being copied into one folder.
 */
export class Parts {
  constructor(readonly folder: string) {}

  async create(): Promise<void> {
    await mkdir(this.folder, { recursive: true }).catch((error: unknown) => {
      throw explainFault(error, 'write', this.folder);
    });
    // Thousands of parts would bury a repository's real changes.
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
