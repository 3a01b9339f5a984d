import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';

/** Written by test/reference/metrics.py. */
export const ORACLE = JSON.parse(readFileSync('test/fixtures/metrics.json', 'utf8'));

/** Numbers, or arrays and objects of them. */
export function assertClose(actual, expected, path = 'value'): void {
  if (typeof expected === 'number') {
    assert.ok(
      typeof actual === 'number' && Math.abs(actual - expected) < 1e-9,
      `${path}: ${actual}, not ${expected}`,
    );
    return;
  }
  assert.deepEqual(Object.keys(actual).sort(), Object.keys(expected).sort(), path);
  for (const key in expected) assertClose(actual[key], expected[key], `${path}.${key}`);
}
