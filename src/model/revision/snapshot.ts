// Whether a snapshot in the Hugging Face cache still holds the files of its commit.
import { createHash } from 'node:crypto';
import { lstat, readFile, readlink, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { ProgressOptions } from '../../common/progress';
import { explainFault } from '../../files/faults';
import { digestFile } from './file-digest';

/** Larger files are never kept in Git itself. */
const MAX_GIT_BYTES = 1 << 26;

/** A cache without symbolic links keeps no hash beside its files, so an edit there cannot be seen. */
export async function isEditedSnapshot(
  folder: string,
  names: readonly string[],
  callbacks: ProgressOptions,
): Promise<boolean> {
  const paths = names.map((name) => join(folder, name));
  try {
    const entries = await Promise.all(paths.map((path) => lstat(path)));
    const links = entries.filter((entry) => entry.isSymbolicLink()).length;
    // A file among links was saved there by another program.
    if (links < entries.length) return links > 0;
    for (const [index, path] of paths.entries()) {
      // A link is made once its blob is whole, so a blob that is no newer has not been touched.
      const isNewer = (await stat(path)).ctimeMs > entries[index].ctimeMs;
      if (isNewer && !(await matchesBlobName(path, callbacks))) return true;
    }
    return false;
  } catch (error) {
    throw explainFault(error, 'read', folder);
  }
}

/** A blob is named by the hash of its contents, or by Git's id for them. Any other name says nothing. */
async function matchesBlobName(path: string, callbacks: ProgressOptions): Promise<boolean> {
  const name = basename(await readlink(path));
  if (!/^([\da-f]{40}|[\da-f]{64})$/.test(name)) return true;
  const algorithm = name.length === 40 ? 'sha1' : 'sha256';
  const { sha256, size } = await digestFile(path, callbacks);
  if (name === sha256) return true;
  if (size > MAX_GIT_BYTES) return algorithm === 'sha1';
  const contents = await readFile(path);
  return [`blob ${size}\0`, ''].some(
    (header) => createHash(algorithm).update(header).update(contents).digest('hex') === name,
  );
}
