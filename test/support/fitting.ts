// Fits on tiny models, and the numbers that test/reference/fitting.py recorded from PyTorch.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { openSafetensors, readSafetensors } from '../../src/model/checkpoint/safetensors';
import { SUMS } from './jobs';
import { FIXTURES, readFixture } from './lens';
import { scratchFolder } from './scratch';

export const CASES = readFixture('fitting', 'cases.json');
export const SUMS_DATA = { data: 'media/models/sums/questions.jsonl', textColumn: 'question' };

/** Gives the file's tensors whose names start with a prefix, without it. */
export async function tensorsIn(path: string) {
  const weights = await openSafetensors(path, [path]);
  const all = [...(await readSafetensors(path))].map(
    ([name, stored]) => [name, { data: weights.floats(stored), dims: stored.shape }] as const,
  );
  weights.close();
  return (prefix = '') =>
    Object.fromEntries(
      all
        .filter(([name]) => name.startsWith(prefix))
        .map(([name, tensor]) => [name.slice(prefix.length), tensor]),
    );
}

export const oracleOf = (family: string) => tensorsIn(join(FIXTURES, 'fitting', `${family}.safetensors`));

/** Within a share of the largest expected element, which must not be zero. */
export function assertClose(
  actual: ArrayLike<number>,
  expected: ArrayLike<number>,
  name: string,
  share = 1e-4,
) {
  const wanted = Array.from(expected);
  const size = wanted.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const gap = wanted.reduce((most, value, at) => Math.max(most, Math.abs(value - actual[at])), 0);
  assert.equal(actual.length, wanted.length, name);
  assert.ok(
    size > 1e-6 && gap <= share * size,
    `${name} is off by ${gap}, where the largest element is ${size}`,
  );
}

/** A small fit on the built-in model, into a new folder. */
export function fitting(kind: string, { settings = {}, ...request }: Record<string, object | string> = {}) {
  const small = kind === 'lens' ? {} : { width: 16, continuation: 12, trials: 4 };
  return {
    ...{ model: SUMS, kind, ...SUMS_DATA, folder: join(scratchFolder(), kind) },
    settings: { tokens: 400, steps: 12, batch: 32, ...small, ...(settings as object) },
    ...request,
  };
}
