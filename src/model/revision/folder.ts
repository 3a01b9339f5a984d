// The revision of some files in a folder: a checkpoint's, a LoRA's, an adapter's or a lens's.
import { createHash, type Hash } from 'node:crypto';
import { join, resolve } from 'node:path';
import { z } from 'zod';
import type { ProgressOptions } from '../../common/progress';
import type { Revised } from '../../common/revision';
import { digestFile } from './file-digest';
import { readRecord, writeRecord } from './records';

/** The built-in model keeps the revision that it was released under: by the digest of all its bytes, that one. */
const RELEASED = new Map([
  ['202bfa77863cff8b597cc8cbaf3a77167f19c126', 'c12e2e5445cecb741da207d039af4881699836d7'],
]);

const firstSeenSchema = z.object({ revision: z.string(), folder: z.string() });

/**
 * Depends on the files' names and on every byte of them, and so is the same on every machine. Files of up to
 * 1 MiB enter both digests whole, so that without a larger one there is no former revision.
 */
export async function folderRevision(
  folder: string,
  names: readonly string[],
  callbacks: ProgressOptions = {},
): Promise<Revised> {
  const [whole, sampled] = [createHash('sha256'), createHash('sha256')];
  let changedMs = 0;
  for (const name of names.toSorted()) {
    const file = await digestFile(join(folder, name), callbacks);
    const isSampled = file.sample.length < file.size;
    whole.update(`${name}\0${file.size}\0`).update(isSampled ? file.sha256 : file.sample);
    sampled.update(`${name}\0${file.size}\0`).update(file.sample);
    if (isSampled) changedMs = Math.max(changedMs, file.changedMs);
  }
  const [revision, formerRevision] = [whole, sampled].map(revisionFrom);
  if (revision === formerRevision || [...RELEASED.values()].includes(formerRevision))
    return { revision: RELEASED.get(revision) ?? revision };
  const isEdited = await isEditedSince(formerRevision, { revision, folder: resolve(folder) }, changedMs);
  return isEdited ? { revision } : { revision, formerRevision };
}

/** The revision of a model with a change, such as a LoRA, laid over it. */
export function combinedRevision(base: Revised, change: Revised): Revised {
  const [revision, formerRevision] = [
    base.revision + change.revision,
    (base.formerRevision ?? base.revision) + (change.formerRevision ?? change.revision),
  ].map((parts) => revisionFrom(createHash('sha256').update(parts)));
  return revision === formerRevision ? { revision } : { revision, formerRevision };
}

function revisionFrom(hash: Hash): string {
  return hash.digest('hex').slice(0, 40);
}

/**
 * Weights that differ only between the samples share a former revision. It stays with the first that this machine
 * saw, and with any elsewhere that were already written by then. It does not pass to a later edit.
 */
async function isEditedSince(
  formerRevision: string,
  seen: z.infer<typeof firstSeenSchema>,
  changedMs: number,
): Promise<boolean> {
  const key = `former ${formerRevision}`;
  const first = await readRecord(key, firstSeenSchema);
  if (!first) await writeRecord(key, seen);
  if (!first || first.value.revision === seen.revision) return false;
  return first.value.folder === seen.folder || changedMs >= Math.floor(first.writtenMs);
}
