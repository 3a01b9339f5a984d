import { randomUUID } from 'node:crypto';
import { open, realpath, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { removeFile, renameFile } from './busy';
import { explainFault } from './faults';

type Chunk = string | Uint8Array;
export type FileContents = Chunk | Iterable<Chunk> | AsyncIterable<Chunk>;

/** A reader, or a crash, finds the old file or the whole new one, never a part. The folder must exist. */
export async function writeAtomically(path: string, data: FileContents): Promise<void> {
  try {
    const old = await stat(path).catch(() => undefined);
    if (!old) await replace(path, data);
    else if (old.isFile()) await replace(await realpath(path), data, old.mode);
    // A pipe or a device, such as /dev/stdout, must be written to and not replaced.
    else await writeFile(path, data);
  } catch (error) {
    throw explainFault(error, 'write', path);
  }
}

async function replace(path: string, data: FileContents, mode?: number): Promise<void> {
  const draft = join(dirname(path), `.${randomUUID()}.tmp`);
  const file = await open(draft, 'wx', mode);
  try {
    try {
      await writeFile(file, data);
      await file.sync();
    } finally {
      await file.close();
    }
    await renameFile(draft, path);
  } catch (error) {
    await removeFile(draft);
    throw error;
  }
}
