import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { floatsOf } from '../../../src/model/checkpoint/weights';
import { applyBalance, balanceOf, DIRECTIONS, undoBalance } from '../../../src/model/quantisation/balance';
import { narrowToHalves } from '../../../src/model/quantisation/narrow';
import { factorise } from '../../../src/model/quantisation/pack';
import { dequantiseRow, quantise, SCHEMES } from '../../../src/model/quantisation/quantise';

const number = fc.integer({ min: -1000, max: 1000 }).map((value) => value / 1000);
const listOf = (item, length: number) => fc.array(item, { minLength: length, maxLength: length });

test('searching for a scale never adds to the squared error, and lessens it on the whole', () => {
  const totals = [0, 0];
  const property = fc.property(listOf(number, 40), (values) => {
    const row = Float32Array.from(values);
    const errors = [false, true].map((searchesScale, index) => {
      const restored = dequantiseRow(quantise(row, 40, { ...SCHEMES.int4, searchesScale }), 40, SCHEMES.int4);
      const error = restored.reduce((sum, value, at) => sum + (value - row[at]) ** 2, 0);
      totals[index] += error;
      return error;
    });
    assert.ok(errors[1] <= errors[0] + 1e-7);
  });
  fc.assert(property, { seed: 1 });
  assert.ok(totals[1] < 0.95 * totals[0]);
});

test('every float16 survives narrowing, and a value between two goes to the nearer, or else the even one', () => {
  const bits = Uint16Array.from({ length: 0x7c00 }, (_, at) => at);
  const values = floatsOf('F16', new Uint8Array(bits.buffer));
  assert.deepEqual(narrowToHalves(values), bits);
  assert.deepEqual(
    narrowToHalves(values.map((value) => -value)),
    bits.map((one) => one | 0x8000),
  );
  const lower = bits.subarray(0, -1);
  const between = (share: number) =>
    narrowToHalves(Float32Array.from(lower, (at) => values[at] + share * (values[at + 1] - values[at])));
  assert.deepEqual(between(0.49), lower);
  assert.deepEqual(
    between(0.51),
    lower.map((at) => at + 1),
  );
  assert.deepEqual(
    between(0.5),
    lower.map((at) => at + (at & 1)),
  );
  assert.deepEqual([...narrowToHalves(Float32Array.of(65519))], [0x7bff]);
  for (const value of [65520, -1e9, Infinity, NaN])
    assert.equal(narrowToHalves(Float32Array.of(1, value)), undefined);
});

test("a super-block's scales are factorised exactly, or not at all", () => {
  const multiples = listOf(fc.integer({ min: -128, max: 127 }), 16);
  const property = fc.property(
    multiples,
    fc.integer({ min: 0, max: 0x7bff }),
    fc.boolean(),
    (all, bits, isNegative) => {
      const [unit] = floatsOf('F16', new Uint8Array(Uint16Array.of(bits | (isNegative ? 0x8000 : 0)).buffer));
      const values = Float32Array.from(all, (multiple) => multiple * unit);
      const [found, units] = factorise(values, 16);
      assert.ok(values.every((value, at) => found[at] * units[0] === value));
    },
  );
  fc.assert(property, { seed: 2, numRuns: 500, examples: [[[-128, ...Array(15).fill(1)], 0x3c00, true]] });
  assert.throws(() => factorise(Float32Array.of(1, 200), 2), /not small multiples/);
  assert.ok(Number.isNaN(factorise(Float32Array.of(Infinity, 2), 2)[1][0]));
});

test('a balance can be undone, also where the rows span fewer directions than it has', () => {
  const matrices = fc
    .tuple(fc.integer({ min: 1, max: 20 }), fc.integer({ min: 1, max: 20 }))
    .chain(([rows, width]) => listOf(listOf(number, width), rows));
  const property = fc.property(matrices, (rows) => {
    const balance = balanceOf(rows.map((row) => Float32Array.from(row)));
    for (const values of rows) {
      const row = Float32Array.from(values);
      undoBalance(row, applyBalance(row, balance), balance);
      assert.ok(row.every((value, at) => Math.abs(value - values[at]) < 1e-4));
    }
  });
  fc.assert(property, { seed: 3 });
});

test('a balance takes out a large direction that all rows share', () => {
  const rows = Array.from({ length: 200 }, (_, row) =>
    Float32Array.from(
      { length: 64 },
      (_, at) => 50 * Math.cos(row) * Math.cos(at) + Math.sin((row + 1) * (at + 1) ** 2),
    ),
  );
  const { directions, spread } = balanceOf(rows);
  assert.equal(directions.length, DIRECTIONS * 64);
  assert.ok(Math.max(...spread) < 1);
});
