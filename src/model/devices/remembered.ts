// Results that took long to find, kept in the user's cache. One that cannot be kept is found again.
import { createHash } from 'node:crypto';
import { mkdir, readFile, rm } from 'node:fs/promises';
import { hostname } from 'node:os';
import { dirname } from 'node:path';
import { z } from 'zod';
import { version } from '../../../package.json';
import { writeAtomically } from '../../files/write';
import { inUserCache } from '../hub/environment';

/** A new driver cannot be noticed, and a GPU may only have been busy. */
const VERDICT_LIFE_MS = 24 * 3600e3;
/** They choose the GPU or its driver. */
const VARIABLES = ['VK_DRIVER_FILES', 'VK_ICD_FILENAMES', 'CUDA_VISIBLE_DEVICES', 'LD_LIBRARY_PATH'];

const verdictSchema = z.object({ reason: z.string(), time: z.number() });

function pathOf(kind: 'verdicts' | 'entropies', key: unknown): string {
  const digest = createHash('sha256')
    .update(JSON.stringify([version, key]))
    .digest('hex');
  return inUserCache('devices', kind, `${digest.slice(0, 24)}.json`);
}

/** The machines of a cluster share a home folder. */
function verdictPath(key: unknown): string {
  return pathOf('verdicts', [hostname(), VARIABLES.map((name) => process.env[name]), key]);
}

function read<Value>(path: string, schema: z.ZodType<Value>): Promise<Value | undefined> {
  return readFile(path, 'utf8')
    .then((text) => schema.parse(JSON.parse(text)))
    .catch(() => undefined);
}

function write(path: string, value: unknown): Promise<void> {
  return mkdir(dirname(path), { recursive: true })
    .then(() => writeAtomically(path, JSON.stringify(value)))
    .catch(() => undefined);
}

/** Why a GPU was lately passed over. That one was used is never kept, so its numbers are checked at every load. */
export async function recallVerdict(key: unknown): Promise<string | undefined> {
  const verdict = await read(verdictPath(key), verdictSchema);
  return verdict && Math.abs(Date.now() - verdict.time) < VERDICT_LIFE_MS ? verdict.reason : undefined;
}

export function rememberVerdict(key: unknown, reason: string): Promise<void> {
  return write(verdictPath(key), { reason, time: Date.now() });
}

export function forgetVerdicts(): Promise<void> {
  return rm(inUserCache('devices', 'verdicts'), { recursive: true, force: true }).catch(() => undefined);
}

/** Those of a model's probe on the CPU at fp32. */
export function recallEntropies(revision: string): Promise<number[] | undefined> {
  return read(pathOf('entropies', revision), z.array(z.number()));
}

export function rememberEntropies(revision: string, entropies: readonly number[]): Promise<void> {
  return write(pathOf('entropies', revision), entropies);
}
