// The revision of a whole model, and the check that its weights still have it.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../trace/errors';
import type { Revised } from '../../trace/revision';
import type { Checkpoint, LoadHooks } from '../checkpoint';
import { findContents, type Contents } from '../hub/contents';
import { listFolder } from '../hub/folder';
import { isSettled, stampOf } from './file-digest';
import { folderRevision } from './folder';
import { isEditedSnapshot } from './snapshot';

/** A checkpoint on this machine. Only one from the hub has a commit. */
export interface LocalFiles {
  folder: string;
  contents: Contents;
  commit?: string;
}

export async function checkpointRevision(
  { folder, contents, commit }: LocalFiles,
  hooks: LoadHooks,
): Promise<Revised> {
  const names = [...contents.smallFiles, ...contents.weightFiles];
  if (commit && !(await isEditedSnapshot(folder, names, hooks))) return { revision: commit };
  return folderRevision(folder, names, hooks);
}

/** A loaded model goes on reading its files, so a write to them would mix new weights with old ones. */
export interface WeightsGuard {
  /** Throws if the checkpoint has left its revision. While no file changes, it costs a `stat` for each. */
  check(): Promise<void>;
  /** True once a check has failed. The model must then be loaded again, even if its files are put back. */
  hasFailed(): boolean;
}

export function guardWeights(checkpoint: Checkpoint, weightFiles: readonly string[]): WeightsGuard {
  const { id, folder, commit, revision } = checkpoint;
  let [verified, failed] = ['', false];

  async function isUnchanged(): Promise<boolean> {
    const stats = weightFiles.map((name) => statSync(join(folder, name), { bigint: true }));
    const stamps = stats.map(stampOf).join();
    if (stamps === verified) return true;
    const isStampSafe = stats.every((file) => isSettled(file));
    const contents = await findContents(await listFolder(id, folder));
    if ((await checkpointRevision({ folder, contents, commit }, {})).revision !== revision) return false;
    if (isStampSafe) verified = stamps;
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
