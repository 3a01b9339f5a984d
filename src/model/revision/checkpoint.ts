// The revision of a whole model, and the check that its weights still have it.
import { join } from 'node:path';
import { InputError } from '../../common/errors';
import type { ProgressOptions } from '../../common/progress';
import type { Revised } from '../../common/revision';
import type { WeightsGuard } from '../checkpoint/reader';
import { findContents, type CheckpointFiles } from '../hub/contents';
import { listFolder } from '../hub/folder';
import { stampsOf } from './file-digest';
import { folderRevision } from './folder';
import { isEditedSnapshot } from './snapshot';

/** A checkpoint on this machine. Only one from the hub has a commit. */
export interface LocalFiles {
  folder: string;
  contents: CheckpointFiles;
  commit?: string;
}

export async function checkpointRevision(
  { folder, contents, commit }: LocalFiles,
  callbacks: ProgressOptions,
): Promise<Revised> {
  const names = [...contents.smallFiles, ...contents.weightFiles];
  if (commit && !(await isEditedSnapshot(folder, names, callbacks))) return { revision: commit };
  return folderRevision(folder, names, callbacks);
}

export interface FolderAtRevision extends Pick<LocalFiles, 'folder' | 'commit'> {
  /** Stands for the checkpoint in messages. */
  id: string;
  revision: string;
}

export function guardWeights(files: FolderAtRevision, weightFiles: readonly string[]): WeightsGuard {
  const { id, folder, commit } = files;
  const paths = weightFiles.map((name) => join(folder, name));
  return guardRevision(files, paths, async () => {
    const contents = await findContents(await listFolder(id, folder));
    return (await checkpointRevision({ folder, contents, commit }, {})).revision;
  });
}

/** `findRevision` is called whenever the file system says that one of `paths` has changed. */
export function guardRevision(
  { id, revision }: Pick<FolderAtRevision, 'id' | 'revision'>,
  paths: readonly string[],
  findRevision: () => Promise<string>,
): WeightsGuard {
  let [verified, failed] = ['', false];

  async function isUnchanged(): Promise<boolean> {
    const { stamps, areSettled } = stampsOf(paths);
    if (stamps === verified) return true;
    if ((await findRevision()) !== revision) return false;
    if (areSettled) verified = stamps;
    return true;
  }

  return {
    async check() {
      // Files that are gone or half written have changed too.
      if (failed || !(await isUnchanged().catch(() => false))) failed = true;
      if (failed) throw changedInUse(id);
    },
    hasFailed: () => failed,
  };
}

export function changedInUse(id: string): InputError {
  return new InputError(
    `The files of ${id} changed while it was in use. Run this again, to use the new ones.`,
  );
}
