// A lock is a folder of claims, one empty file for each contender, and whoever finds only their own claim
// there holds it. A claim's name is never used twice, so removing a dead one cannot remove a live one.
import { createHash, randomUUID } from 'node:crypto';
import { mkdir, readdir, readlink, rmdir, stat, utimes, writeFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { removeFile } from './busy';
import { codeOf, explainFault } from './faults';

export interface LockCallbacks {
  signal?: AbortSignal;
  /** Hears once that the lock is taken and that the work must wait. */
  progress?: (progress: { message: string }) => void;
}

const POLL_MS = 100;
const HEARTBEAT_MS = 5_000;
/** Long, because native code blocks a holder's heartbeat. A dead holder on this machine is noticed at once. */
const SILENCE_MS = 5 * 60_000;
const CLAIM = /^([0-9a-f]+)_(\d+)_/;

/** Runs `work` while no other call with this path does, in any process. The lock is `<path>.lock`. */
export async function withLock<T>(
  path: string,
  work: () => Promise<T>,
  callbacks: LockCallbacks = {},
): Promise<T> {
  const folder = `${path}.lock`;
  const claim = await acquire(folder, callbacks).catch((error: unknown) => {
    throw explainFault(error, 'write', folder);
  });
  const heartbeat = setInterval(() => void utimes(claim, new Date(), new Date()).catch(ignore), HEARTBEAT_MS);
  try {
    return await work();
  } finally {
    clearInterval(heartbeat);
    await removeFile(claim);
    await rmdir(folder).catch(ignore);
  }
}

async function acquire(folder: string, { signal, progress }: LockCallbacks): Promise<string> {
  const machine = await machineId();
  for (let attempt = 0; ; attempt++) {
    signal?.throwIfAborted();
    const claim = await tryClaim(folder, machine);
    if (claim) return claim;
    if (attempt === 1) progress?.({ message: 'Waiting for another process that is using the same files' });
    // At random, so that two contenders who withdrew together do not return together.
    await sleep(POLL_MS * (0.5 + Math.random()));
  }
}

async function tryClaim(folder: string, machine: string): Promise<string | undefined> {
  const own = `${machine}_${process.pid}_${randomUUID()}`;
  try {
    await mkdir(folder, { recursive: true });
    await writeFile(join(folder, own), '');
  } catch (error) {
    // The last holder removed the folder just now.
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
  const rivals = (await readdir(folder)).filter((name) => name !== own && CLAIM.test(name));
  if (rivals.length === 0) return join(folder, own);

  await removeFile(join(folder, own));
  for (const rival of rivals) {
    if (await isAbandoned(folder, rival, machine)) await removeFile(join(folder, rival));
  }
  return undefined;
}

async function isAbandoned(folder: string, claim: string, machine: string): Promise<boolean> {
  const [, itsMachine, pid] = CLAIM.exec(claim)!;
  if (itsMachine === machine && !isRunning(Number(pid))) return true;
  const stats = await stat(join(folder, claim)).catch(ignore);
  return stats !== undefined && Date.now() - stats.mtimeMs > SILENCE_MS;
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) !== 'ESRCH';
  }
}

/** Equal where process ids mean the same: containers can share a host's name but not its processes. */
async function machineId(): Promise<string> {
  const namespace = await readlink('/proc/self/ns/pid').catch(() => '');
  return createHash('sha256').update(`${hostname()} ${namespace}`).digest('hex').slice(0, 16);
}

function ignore(): undefined {
  return undefined;
}
