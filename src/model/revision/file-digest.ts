// The SHA-256 of a file. A large one is read once, and again only when the file system says that it changed.
import { createHash } from 'node:crypto';
import { statSync, type BigIntStats } from 'node:fs';
import { open, realpath, type FileHandle } from 'node:fs/promises';
import { basename } from 'node:path';
import { z } from 'zod';
import { InputError } from '../../common/errors';
import type { ProgressOptions } from '../../common/progress';
import { explainFault } from '../../files/faults';
import { readRecord, writeRecord } from './records';

const SAMPLES = 64;
const SAMPLE_BYTES = 16_384;
/** A file of at most this size is hashed at every use. */
const CHUNK_BYTES = 1 << 22;

export interface FileDigest {
  size: number;
  sha256: string;
  /** The whole of a file of up to 1 MiB. Of a larger one, 1 MiB from even steps through it. */
  sample: Buffer;
  /** When it last changed in any way. */
  changedMs: number;
}

const recordSchema = z.object({ stamp: z.string(), sha256: z.string() });

/** Differs after a write. A program can set a file's mtime back, but not its ctime. */
export function stampOf({ size, ino, mtimeNs, ctimeNs }: BigIntStats): string {
  return [size, ino, mtimeNs, ctimeNs].join();
}

/**
 * False for a file so new that a second write could fall in the same tick of the file system's clock, and leave
 * the same stamp. Where times are whole seconds, a tick may last two.
 */
export function isSettled({ mtimeNs, ctimeNs }: BigIntStats, nowMs = Date.now()): boolean {
  return [mtimeNs, ctimeNs].every((time) => {
    const tickMs = time % 1_000_000_000n === 0n ? 2000 : 20;
    return Math.abs(nowMs - Number(time / 1_000_000n)) > tickMs;
  });
}

export function stampsOf(paths: readonly string[]): { stamps: string; areSettled: boolean } {
  const stats = paths.map((path) => statSync(path, { bigint: true }));
  return { stamps: stats.map(stampOf).join(), areSettled: stats.every((file) => isSettled(file)) };
}

export async function digestFile(path: string, callbacks: ProgressOptions): Promise<FileDigest> {
  let file: FileHandle | undefined;
  try {
    file = await open(path);
    return await digestOpenFile(file, path, callbacks);
  } catch (error) {
    throw explainFault(error, 'read', path);
  } finally {
    await file?.close();
  }
}

async function digestOpenFile(
  file: FileHandle,
  path: string,
  callbacks: ProgressOptions,
): Promise<FileDigest> {
  const stats = await file.stat({ bigint: true });
  const [size, isStampSafe] = [Number(stats.size), isSettled(stats)];
  const sample = await sampleOf(file, size);
  const facts = { size, sample, changedMs: Number(stats.ctimeNs / 1000n) / 1000 };
  if (sample.length === size) return { ...facts, sha256: sha256Of(sample) };
  if (size <= CHUNK_BYTES) return { ...facts, sha256: sha256Of(await file.readFile()) };

  // The sample still shows most changes on a file system whose times do not.
  const [key, stamp] = [`file ${await realpath(path)}`, `${stampOf(stats)},${sha256Of(sample)}`];
  const known = (await readRecord(key, recordSchema))?.value;
  if (known?.stamp === stamp) return { ...facts, sha256: known.sha256 };

  // A write through a memory map sets the file's times only if it meets a page that has been flushed.
  await file.datasync().catch(() => undefined);
  const sha256 = await hashInChunks(file, size, `Hashing ${basename(path)}, once`, callbacks);
  if (stampOf(await file.stat({ bigint: true })) !== stampOf(stats))
    throw new InputError(`${path} changed while it was read. Try again once it has been written.`);
  if (isStampSafe) await writeRecord(key, { stamp, sha256 });
  return { ...facts, sha256 };
}

function sha256Of(bytes: Buffer): string {
  return createHash('sha256').update(bytes).digest('hex');
}

async function hashInChunks(
  file: FileHandle,
  total: number,
  message: string,
  { signal, progress }: ProgressOptions,
): Promise<string> {
  const hash = createHash('sha256');
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
  for (let done = 0; ;) {
    signal?.throwIfAborted();
    const { bytesRead } = await file.read(buffer, { position: done });
    if (bytesRead === 0) return hash.digest('hex');
    hash.update(buffer.subarray(0, bytesRead));
    done += bytesRead;
    progress?.({ message, done, total });
  }
}

async function sampleOf(file: FileHandle, size: number): Promise<Buffer> {
  if (size <= SAMPLES * SAMPLE_BYTES) return file.readFile();
  const sample = Buffer.alloc(SAMPLES * SAMPLE_BYTES);
  const step = (size - SAMPLE_BYTES) / (SAMPLES - 1);
  await Promise.all(
    Array.from({ length: SAMPLES }, (_, index) =>
      file.read(sample, index * SAMPLE_BYTES, SAMPLE_BYTES, Math.round(index * step)),
    ),
  );
  return sample;
}
