import assert from 'node:assert/strict';
import { test } from 'node:test';
import { isLoadedFor } from '../../../src/trace/inspection';

const traced = { id: 'gpt2', revision: 'abc', layers: 12, precision: 'fp32', device: 'cpu' };

test('a model counts as loaded on any device and under any name, but not at another precision', () => {
  const counts = (change) => isLoadedFor({ ...traced, ...change }, traced);
  const same = [{}, { device: 'webgpu' }, { id: 'openai-community/gpt2' }, { revision: 'changed' }];
  assert.deepEqual(same.map(counts), [true, true, true, true]);
  assert.deepEqual([{ precision: 'int8' }, { id: 'other', revision: 'other' }].map(counts), [false, false]);
  assert.equal(isLoadedFor(null, traced), false);
  assert.equal(isLoadedFor(traced, { ...traced, precision: 'bf16' }), true);
});
