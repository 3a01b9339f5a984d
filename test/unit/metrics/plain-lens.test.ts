import assert from 'node:assert/strict';
import { test } from 'node:test';
import { plainLensWarning } from '../../../src/metrics/plain-lens';

const tokens = (substituted, others) => [
  ...Array(substituted).fill({ substitution: { valley: 1, final: 2 } }),
  ...Array(others).fill({ substitution: null }),
  ...Array(50).fill({}),
];

test('the plain lens is doubted when most of the measured tokens are substituted', () => {
  assert.match(plainLensWarning(tokens(11, 9), {}), /\(11 of 20\)\. The plain lens may be the cause/);
});

test('it is not doubted at one half, on a handful of tokens, or for a tuned lens', () => {
  assert.equal(plainLensWarning(tokens(10, 10), {}), undefined);
  assert.equal(plainLensWarning(tokens(19, 0), {}), undefined);
  assert.equal(plainLensWarning(tokens(99, 0), { lens: { folder: 'lens', revision: 'abc' } }), undefined);
});
