// A fit's folder while it runs. fit.json comes first and gains its result last, so a crash leaves it resumable.
import { existsSync } from 'node:fs';
import { mkdir, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { InputError } from '../common/errors';
import type { Revised } from '../common/revision';
import { explainFault } from '../files/faults';
import { writeAtomically } from '../files/write';
import { FIT_FILE, lossPointSchema, type Fit } from '../formats/fit';
import { checkFittedOn, readFit, readTensors, WEIGHTS_FILE } from '../model/adapters/fit-folder';
import { openSafetensors, safetensorsHeader } from '../model/checkpoint/safetensors';
import type { Tensors } from '../model/runtime/matmul';
import type { TrainerState } from './trainer';

const SNAPSHOT_FILE = 'resume.safetensors';
/** The tensor of bytes that holds a snapshot's JSON, so that one rename replaces all of it. */
const RECORD = 'record';

const recordSchema = z.object({
  step: z.int().nonnegative(),
  points: z.array(lossPointSchema),
  seconds: z.number(),
  processorSeconds: z.number(),
});
type SnapshotRecord = z.infer<typeof recordSchema>;
export type Spent = Pick<SnapshotRecord, 'seconds' | 'processorSeconds'>;

export async function makeFolder(folder: string): Promise<void> {
  await mkdir(folder, { recursive: true }).catch((error: unknown) => {
    throw explainFault(error, 'write', folder);
  });
}

/** Refuses a folder that holds anything but this very fit, unfinished. */
export async function checkFolder(folder: string, fit: Fit, model: Revised): Promise<void> {
  if (!existsSync(join(folder, FIT_FILE))) {
    const others = (await readdir(folder)).filter((name) => !name.startsWith('.'));
    if (others.length > 0) throw new InputError(`${folder} holds other files. Name a new or empty folder.`);
    return;
  }
  const old = await readFit(folder);
  if (old.result) throw new InputError(`${folder} holds a finished fit. Name another folder, or delete it.`);
  checkFittedOn(folder, old, { ...model, id: fit.model.id });
  const [before, now] = [old, fit].map(({ kind, objective, precision, data, settings }) => ({
    ...{ kind, objective, precision, data: data.digest },
    ...settings,
  })) as Record<string, string | number | undefined>[];
  const changed = Object.keys(now).find((name) => before[name] !== now[name]);
  if (changed === undefined) return;
  const difference =
    changed === 'data' ? 'other texts' : `${changed} ${before[changed]}, not ${now[changed]}`;
  throw new InputError(
    `The unfinished fit in ${folder} has ${difference}. Match it, or name another folder.`,
  );
}

export function writeFit(folder: string, fit: Fit): Promise<void> {
  return writeAtomically(join(folder, FIT_FILE), `${JSON.stringify(fit, null, 2)}\n`);
}

export async function writeResult(folder: string, fit: Fit, tensors: Tensors): Promise<void> {
  await writeTensors(join(folder, WEIGHTS_FILE), tensors);
  await writeFit(folder, fit);
  await rm(join(folder, SNAPSHOT_FILE), { force: true });
}

export function writeSnapshot(folder: string, snapshot: TrainerState, spent: Spent): Promise<void> {
  const { parameters, moments, step, points } = snapshot;
  const record = Buffer.from(JSON.stringify({ step, points, ...spent } satisfies SnapshotRecord));
  return writeTensors(join(folder, SNAPSHOT_FILE), { ...parameters, ...moments }, record);
}

/** Fills the snapshot from the folder's, if there is one. */
export async function restoreSnapshot(folder: string, into: TrainerState): Promise<Spent | undefined> {
  const path = join(folder, SNAPSHOT_FILE);
  if (!existsSync(path)) return undefined;
  const tensors = Object.entries({ ...into.parameters, ...into.moments });
  try {
    const stored = await readTensors(
      path,
      Object.fromEntries(tensors.map(([name, { dims }]) => [name, dims])),
    );
    const { step, points, ...spent } = await readRecord(path);
    for (const [name, { data }] of tensors) data.set(stored[name].data);
    Object.assign(into, { step, points });
    return spent;
  } catch {
    throw new InputError(`${path} is damaged. Delete it to start the fit again.`);
  }
}

async function readRecord(path: string): Promise<SnapshotRecord> {
  const weights = await openSafetensors(path, [path]);
  try {
    return recordSchema.parse(JSON.parse(Buffer.from(weights.bytes(weights.lookUp(RECORD)!)).toString()));
  } finally {
    weights.close();
  }
}

function writeTensors(path: string, tensors: Tensors, record?: Uint8Array): Promise<void> {
  const header = safetensorsHeader([
    ...Object.entries(tensors).map(([name, { dims }]) => ({ name, dtype: 'F32' as const, shape: dims })),
    ...(record ? [{ name: RECORD, dtype: 'U8' as const, shape: [record.length] }] : []),
  ]);
  const bytes = Object.values(tensors).map(
    ({ data }) => new Uint8Array(data.buffer, data.byteOffset, data.byteLength),
  );
  return writeAtomically(path, [header, ...bytes, ...(record ? [record] : [])]);
}
