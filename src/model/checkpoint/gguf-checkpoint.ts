// A GGUF file on this machine, as a checkpoint.
import { existsSync, readlinkSync, realpathSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { z } from 'zod';
import { version } from '../../../package.json';
import { InputError } from '../../common/errors';
import type { ProgressOptions } from '../../common/progress';
import { fileTypeOf, ggufConfig } from '../gguf/config';
import { partNames, readGguf, type GgufFile } from '../gguf/header';
import { ggufTokenizer } from '../gguf/tokenizer';
import type { ConfigCheck } from '../hub/contents';
import { totalBytes } from '../hub/folder';
import { changedInUse, guardRevision } from '../revision/checkpoint';
import { stampsOf } from '../revision/file-digest';
import { ggufRevision } from '../revision/gguf';
import { readRecord, writeRecord } from '../revision/records';
import type { Checkpoint } from './checkpoint';
import { ggufReader } from './gguf-reader';

const MAX_LINKS = 8;

const summarySchema = z.object({ config: z.unknown(), fileType: z.string(), bytes: z.number() });
const recordSchema = z.object({ stamp: z.string(), summary: summarySchema.optional() });

export type GgufSummary = z.infer<typeof summarySchema>;

interface HeaderAtRevision {
  file: GgufFile;
  revision: string;
}

/** By path. Every job resolves its model again, and passing over a large vocabulary takes a tenth of a second. */
const opened = new Map<string, HeaderAtRevision>();

/** Without the vocabulary. Refuses a model that cannot be run. */
export async function openGguf(path: string, checkConfig?: ConfigCheck): Promise<GgufFile> {
  const file = await readGguf(besideItsParts(path), { skipVocabulary: true });
  const config = ggufConfig(file);
  checkConfig?.(config);
  return file;
}

export async function ggufCheckpoint(
  id: string,
  path: string,
  checkConfig: ConfigCheck | undefined,
  callbacks: ProgressOptions,
): Promise<Checkpoint> {
  const { file, revision } = await openAtRevision(besideItsParts(path), checkConfig, callbacks);
  const reader = ggufReader({
    id,
    file,
    guard: () => guardRevision({ id, revision }, file.paths, () => ggufRevision(file.paths)),
    readTokenizer: async () => ggufTokenizer((await readGguf(file.paths[0])).metadata, id),
  });
  return { id, revision, reader, demo: false };
}

async function openAtRevision(
  path: string,
  checkConfig: ConfigCheck | undefined,
  callbacks: ProgressOptions,
): Promise<HeaderAtRevision> {
  const known = opened.get(path);
  if (known && known.revision === (await ggufRevision(known.file.paths, callbacks).catch(() => ''))) {
    checkConfig?.(ggufConfig(known.file));
    return known;
  }
  // A refusal comes before the hashing, which is slow. The header that is kept is read between two equal digests.
  const revision = await ggufRevision((await openGguf(path, checkConfig)).paths, callbacks);
  const file = await openGguf(path, checkConfig);
  if (revision !== (await ggufRevision(file.paths, callbacks))) throw changedInUse(path);
  opened.set(path, { file, revision });
  return { file, revision };
}

export async function summariseGguf(file: GgufFile): Promise<GgufSummary> {
  return { config: ggufConfig(file), fileType: fileTypeOf(file), bytes: await totalBytes('', file.paths) };
}

/**
 * For a list of many files. A header has up to 16 MB, so what it said is kept until the file changes. Undefined for a
 * model that cannot be run.
 */
export async function rememberedSummary(path: string): Promise<GgufSummary | undefined> {
  const { stamps, areSettled } = stampsOf(partNames(besideItsParts(path)));
  const [key, stamp] = [`gguf ${path}`, `${version} ${stamps}`];
  const known = (await readRecord(key, recordSchema))?.value;
  if (known?.stamp === stamp) return known.summary;
  const summary = await openGguf(path).then(summariseGguf, (error: unknown) => {
    // A fault in reading may pass, so it is not remembered.
    if (error instanceof InputError && error.remedy === 'select-model') return undefined;
    throw error;
  });
  if (areSettled) await writeRecord(key, { stamp, summary });
  return summary;
}

/** A link to one part of a split file may have any name, and lie anywhere. */
function besideItsParts(path: string): string {
  try {
    for (let hops = 0, at = path; hops < MAX_LINKS; hops++) {
      const parts = partNames(at);
      if (parts.length > 1 && parts.every((part) => existsSync(part))) return at;
      at = resolve(realpathSync(dirname(at)), readlinkSync(at));
    }
  } catch {
    // It is no link.
  }
  return path;
}
