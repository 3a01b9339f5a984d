// The shortcuts that keep a pass over the vocabulary quick, each against the plain way.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { gumbel, gumbelMax, noiseKey, uniform } from '../../../src/decoding/noise';
import { highest, leading } from '../../../src/decoding/selection';
import { omit, weightsOf } from '../../../src/decoding/vector-math';
import { range } from '../../../src/metrics/statistics';

const options = { seed: 3, numRuns: 150 };
const score = fc.oneof(fc.integer({ min: -3, max: 3 }), fc.float({ min: -30, max: 30, noNaN: true }));
const outliers = fc.subarray([3e38, -3e38, -1e9]);
const rows = fc
  .tuple(fc.array(score, { minLength: 1, maxLength: 300, size: 'max' }), outliers)
  .map((parts) => Float32Array.from(parts.flat()));
const sorted = (scores) => range(scores.length).sort((a, b) => scores[b] - scores[a] || a - b);

test('highest is the head of a full sort', () => {
  const property = fc.property(rows, fc.integer({ min: 1, max: 150 }), (scores, count) => {
    assert.deepEqual(highest(scores, count), sorted(scores).slice(0, count));
  });
  fc.assert(property, options);
});

test('leading is the shortest head of a full sort that reaches the target', () => {
  const property = fc.property(rows, fc.nat(900), (scores, target) => {
    const weights = scores.map((_, i) => 1 + (i % 5));
    const order = sorted(scores);
    let reached = 0;
    const head = order.slice(0, order.findIndex((i) => (reached += weights[i]) >= target) + 1 || undefined);
    assert.deepEqual(
      [...leading(scores, target, weights)],
      head.sort((a, b) => a - b),
    );
  });
  fc.assert(property, options);
});

test('omit is a filter', () => {
  const property = fc.property(fc.subarray(range(20)), (gone) => {
    assert.deepEqual(
      [...omit(Int32Array.from(range(20)), gone)],
      range(20).filter((i) => !gone.includes(i)),
    );
  });
  fc.assert(property, options);
});

test('the tabled exponential is Math.exp to 32 bits', () => {
  const logits = Float32Array.from(range(20_000), (i) => -i * 0.00601);
  weightsOf(logits, 0).forEach((weight, i) => {
    assert.ok(Math.abs(weight - Math.exp(logits[i])) <= 7e-8 * Math.exp(logits[i]) + 2e-45);
  });
});

test('gumbelMax skips no token that would have won', () => {
  const ids = Int32Array.from(range(2000), (i) => 3 * i);
  const logits = Float32Array.from(ids, (id) => Math.sin(id) - 1);
  for (const seed of range(100)) {
    const key = noiseKey({ seed, row: 0, sample: 0 }, 5);
    const scores = Array.from(ids, (id, i) => logits[i] + gumbel(key, id));
    assert.equal(gumbelMax(key, ids, logits, 0), ids[scores.indexOf(Math.max(...scores))]);
  }
});

test('noise is independent between neighbouring coordinates', () => {
  const at = ({ id = 0, position = 0, stream = '', ...seeds }, n) =>
    uniform(noiseKey({ seed: 0, row: 0, sample: 0, ...seeds }, position + (n % 64), stream), id + (n >> 6));
  const steps = [
    { seed: 1 },
    { seed: 2 ** 32 },
    { row: 1 },
    { sample: 1 },
    { draw: 1 },
    { position: 1 },
    { id: 1 },
    { stream: 'xtc 0' },
  ];
  for (const step of steps) {
    const cells = new Array(16).fill(0);
    for (const n of range(4096)) cells[4 * Math.floor(4 * at({}, n)) + Math.floor(4 * at(step, n))]++;
    // With 15 degrees of freedom, chance exceeds 44 once in ten thousand.
    assert.ok(cells.reduce((total, count) => total + (count - 256) ** 2 / 256, 0) < 44, JSON.stringify(step));
  }
});
