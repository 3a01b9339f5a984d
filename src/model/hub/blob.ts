// Fetches one file into the cache, going on from where an earlier attempt stopped.
import { createHash, type Hash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { open, stat, truncate } from 'node:fs/promises';
import { removeFile, renameFile } from '../../files/busy';
import { headerOf, rethrowAsTransient, TransientError, type HubConnection } from './connection';
import type { RemoteFile } from './repository';

export type BlobServer = Pick<HubConnection, 'send' | 'retrying'>;

export interface BlobCallbacks {
  signal?: AbortSignal;
  /** How many of the file's bytes are here. */
  received?: (bytes: number) => void;
}

/** Not the name that Python uses, because neither side can see the other's lock. */
export function partialPath(blob: string): string {
  return `${blob}.decode-lens.incomplete`;
}

export async function sizeOf(path: string): Promise<number | undefined> {
  return (await stat(path).catch(() => undefined))?.size;
}

/** The blob appears only once it is whole and its hash is right. The caller holds the repository's lock. */
export async function fetchBlob(
  hub: BlobServer,
  file: RemoteFile,
  blob: string,
  callbacks: BlobCallbacks,
): Promise<void> {
  const partial = partialPath(blob);
  let furthest = (await sizeOf(partial)) ?? 0;
  let advanced = false;
  const received = (bytes: number): void => {
    advanced ||= bytes > furthest;
    furthest = Math.max(furthest, bytes);
    callbacks.received?.(bytes);
  };
  await hub.retrying(
    async () => {
      advanced = false;
      if (await complete(hub, file, partial, { ...callbacks, received })) return;
      await removeFile(partial);
      throw new TransientError(`${file.name} arrived corrupted`);
    },
    () => advanced,
  );
  await renameFile(partial, blob);
}

/** Appends what the partial file lacks, and says whether the result is the published file. */
async function complete(
  hub: BlobServer,
  file: RemoteFile,
  partial: string,
  callbacks: BlobCallbacks,
): Promise<boolean> {
  const output = await open(partial, 'a');
  try {
    let { size } = await output.stat();
    let hashes = startHashes(file);
    for await (const chunk of createReadStream(partial, { highWaterMark: 1 << 20 })) {
      callbacks.signal?.throwIfAborted();
      for (const hash of hashes) hash.update(chunk as Buffer);
    }
    if (size < file.size) {
      const response = await hub.send('GET', file.path, size > 0 ? { range: `bytes=${size}-` } : {});
      // A server may ignore the range and send the whole file.
      if (size > 0 && !headerOf(response, 'content-range')?.startsWith(`bytes ${size}-`)) {
        await truncate(partial);
        size = 0;
        hashes = startHashes(file);
      }
      for await (const chunk of chunksOf(response.body)) {
        if (size + chunk.length > file.size) return false;
        await output.appendFile(chunk);
        for (const hash of hashes) hash.update(chunk);
        size += chunk.length;
        callbacks.received?.(size);
      }
      if (size < file.size) throw new TransientError('the connection was cut');
    }
    await output.sync();
    return (
      size === file.size && (hashes.length === 0 || hashes.some((hash) => hash.digest('hex') === file.etag))
    );
  } finally {
    await output.close();
  }
}

/** Keeps failures of the network apart from those of the disk, which no retry mends. */
async function* chunksOf(body: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  try {
    yield* body;
  } catch (error) {
    rethrowAsTransient(error);
  }
}

/**
 * The hashes that the ETag may be, and none for a mirror with ETags of its own. In a SHA-256 repository a
 * Git object id, which covers a header too, looks just like the plain hash of a large file.
 */
function startHashes({ etag, size, objectFormat }: RemoteFile): Hash[] {
  const objectId = (algorithm: string): Hash => createHash(algorithm).update(`blob ${size}\0`);
  if (/^[0-9a-f]{40}$/.test(etag)) return [objectId('sha1')];
  if (!/^[0-9a-f]{64}$/.test(etag)) return [];
  return [createHash('sha256'), ...(objectFormat === 'sha256' ? [objectId('sha256')] : [])];
}
