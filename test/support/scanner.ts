// Plays a virus scanner on Windows, which keeps a file from being renamed or removed.
import fs from 'node:fs/promises';
import { basename } from 'node:path';
import type { TestContext } from 'node:test';

/** Fails the first `times` calls for each file, until the test ends. Gives the failures by "call name". */
export function holdFiles(
  t: TestContext,
  code: string,
  times: number,
  calls: ('rename' | 'rm')[] = ['rename', 'rm'],
): Map<string, number> {
  const refusals = new Map<string, number>();
  for (const call of calls) {
    const original = fs[call] as (...args: unknown[]) => Promise<void>;
    t.mock.method(fs, call, (path: string, ...rest: unknown[]) => {
      const key = `${call} ${basename(path)}`;
      const count = refusals.get(key) ?? 0;
      if (count >= times) return original(path, ...rest);
      refusals.set(key, count + 1);
      return Promise.reject(Object.assign(new Error(`${code}: ${key}`), { code }));
    });
  }
  return refusals;
}
