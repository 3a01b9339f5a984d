import { setTimeout as sleep } from 'node:timers/promises';

/** Tries the check until it passes. */
export async function eventually<Result>(
  check: () => Result | Promise<Result>,
  seconds = 30,
): Promise<Result> {
  const deadline = Date.now() + seconds * 1000;
  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await sleep(50);
    }
  }
}
