// What is remembered of checkpoints between runs: one small JSON file a key, so that processes need no lock.
import { createHash } from 'node:crypto';
import { mkdir, readFile, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { z } from 'zod';
import { writeAtomically } from '../../files/write';
import { inUserCache } from '../hub/environment';

export interface CacheRecord<Value> {
  value: Value;
  /** When it was written, by the file system's clock. */
  writtenMs: number;
}

/** Those that the cache folder would not take. They last as long as the process. */
const unwritten = new Map<string, CacheRecord<unknown>>();

function pathOf(key: string): string {
  return inUserCache('digests', `${createHash('sha256').update(key).digest('hex').slice(0, 32)}.json`);
}

/** Undefined if it is missing or damaged. */
export async function readRecord<Value>(
  key: string,
  schema: z.ZodType<Value>,
): Promise<CacheRecord<Value> | undefined> {
  const path = pathOf(key);
  try {
    const { value, writtenMs } = unwritten.get(path) ?? {
      value: JSON.parse(await readFile(path, 'utf8')) as unknown,
      writtenMs: (await stat(path)).mtimeMs,
    };
    return { value: schema.parse(value), writtenMs };
  } catch {
    return undefined;
  }
}

export async function writeRecord(key: string, value: unknown): Promise<void> {
  const path = pathOf(key);
  try {
    await mkdir(dirname(path), { recursive: true });
    await writeAtomically(path, JSON.stringify(value));
    unwritten.delete(path);
  } catch {
    unwritten.set(path, { value, writtenMs: Date.now() });
  }
}
