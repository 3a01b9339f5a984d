// On Windows a virus scanner or an indexer opens each new file for a moment, and until it lets go the file
// can be neither renamed nor removed. Windows drives behave so under WSL and as network shares too.
import { rename, rm } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from './faults';

const BUSY = ['EPERM', 'EBUSY', 'EACCES'];
const LONGEST_PAUSE_MS = 250;

export function renameFile(from: string, to: string): Promise<void> {
  return retryWhileBusy(() => rename(from, to));
}

/** A file that is already gone is no fault. */
export function removeFile(path: string): Promise<void> {
  return retryWhileBusy(() => rm(path, { force: true }));
}

async function retryWhileBusy(work: () => Promise<void>): Promise<void> {
  // Elsewhere these codes mostly mean a lasting lack of permission.
  const deadline = performance.now() + (process.platform === 'win32' ? 30_000 : 3_000);
  for (let pause = 10; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
    try {
      return await work();
    } catch (error) {
      if (!BUSY.includes(codeOf(error) ?? '') || performance.now() > deadline) throw error;
      await sleep(pause);
    }
  }
}
