// Writes one repository's part of the Hugging Face cache, whose layout cache.ts describes.
import { link, mkdir, statfs, symlink } from 'node:fs/promises';
import { basename, dirname, join, relative } from 'node:path';
import { InputError } from '../../common/errors';
import { formatBytes } from '../../common/limits';
import { removeFile, renameFile } from '../../files/busy';
import { writeAtomically } from '../../files/write';
import { partialPath, sizeOf } from './blob';
import { symlinksDisabled } from './environment';
import { isCommit } from './name';
import type { RemoteFile } from './repository';

export function lockPath(root: string): string {
  return join(dirname(root), '.locks', basename(root), 'decode-lens');
}

export function blobPath(root: string, file: RemoteFile): string {
  return join(root, 'blobs', file.etag);
}

export async function createFolders(root: string): Promise<void> {
  for (const part of ['blobs', 'snapshots']) await mkdir(join(root, part), { recursive: true });
}

/** Where the file's contents are, if they are here. Without links, only the snapshot has them. */
export async function findStored(
  root: string,
  snapshot: string,
  file: RemoteFile,
): Promise<string | undefined> {
  for (const path of [join(snapshot, file.name), blobPath(root, file)]) {
    if ((await sizeOf(path)) === file.size) return path;
  }
  return undefined;
}

export async function bytesToFetch(root: string, snapshot: string, file: RemoteFile): Promise<number> {
  if (await findStored(root, snapshot, file)) return 0;
  return Math.max(0, file.size - ((await sizeOf(partialPath(blobPath(root, file)))) ?? 0));
}

export async function checkSpace(root: string, id: string, bytes: number): Promise<void> {
  const disk = await statfs(root).catch(() => undefined);
  // Some network file systems report no size at all.
  if (!disk?.blocks || disk.bavail * disk.bsize >= bytes) return;
  const fault = `${id} needs ${formatBytes(bytes)}, and the disk has ${formatBytes(disk.bavail * disk.bsize)} free`;
  throw new InputError(`${fault} at ${dirname(root)}. Free some space, or point HF_HOME at another disk.`);
}

/** Where symbolic links are not allowed, a hard link or the blob itself takes the link's place. */
export async function linkIntoSnapshot(blob: string, snapshot: string, name: string): Promise<void> {
  const entry = join(snapshot, name);
  const withoutSymlink = (): Promise<void> => link(blob, entry).catch(() => renameFile(blob, entry));
  await mkdir(dirname(entry), { recursive: true });
  await removeFile(entry);
  await (symlinksDisabled()
    ? withoutSymlink()
    : symlink(relative(dirname(entry), blob), entry).catch(withoutSymlink));
}

export async function writeRef(root: string, revision: string, commit: string): Promise<void> {
  if (isCommit(revision)) return;
  const path = join(root, 'refs', revision);
  await mkdir(dirname(path), { recursive: true });
  await writeAtomically(path, commit);
}
