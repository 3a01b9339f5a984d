import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { InputError } from '../../../src/common/errors';
import { readSafetensors } from '../../../src/model/checkpoint/safetensors';
import { dequantiseRow, HEAD_SCHEME, quantise, SCHEMES } from '../../../src/model/quantisation/quantise';
import { rotate, rotationSize } from '../../../src/model/quantisation/rotation';
import { copyFamily } from '../../support/checkpoint';

test('a damaged safetensors file is refused, or all its tensors lie inside it', async (t) => {
  const path = join(copyFamily(t, 'qwen2'), 'model.safetensors');
  const intact = readFileSync(path);
  const headerEnd = 8 + Number(intact.readBigUInt64LE());
  const edit = fc.tuple(fc.nat(headerEnd), fc.constantFrom(...Buffer.from('09-"[]{},e.\0\xff', 'latin1')));
  const length = fc.option(fc.nat(intact.length), { nil: undefined, freq: 2 });
  let refusals = 0;
  const property = fc.asyncProperty(fc.array(edit, { maxLength: 2 }), length, async (edits, cut) => {
    const bytes = Buffer.from(intact);
    for (const [at, byte] of edits) bytes[at] = byte;
    writeFileSync(path, bytes.subarray(0, cut));
    try {
      for (const { offset, bytes: size } of (await readSafetensors(path)).values()) {
        assert.ok(offset >= 8 && size >= 0 && offset + size <= (cut ?? bytes.length));
      }
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      assert.match(error.message, /^.* is damaged: .*get the file again\.$/);
      refusals++;
    }
  });
  await fc.assert(property, { seed: 2, numRuns: 300 });
  assert.ok(refusals > 100 && refusals < 300);
});

for (const [name, scheme] of Object.entries(SCHEMES)) {
  test(`${name} at its plain scale moves no weight by more than one step of its block`, () => {
    const weight = fc.integer({ min: -4000, max: 4000 }).map((value) => value / 1000);
    const property = fc.property(
      fc.array(weight, { minLength: 1, maxLength: 300, size: 'max' }),
      (values) => {
        const row = Float32Array.from(values);
        const restored = dequantiseRow(
          quantise(row, row.length, { ...scheme, searchesScale: false }),
          row.length,
          scheme,
        );
        row.forEach((value, at) => {
          const start = at - (at % scheme.block);
          const largest = Math.max(...row.subarray(start, start + scheme.block).map(Math.abs));
          assert.ok(Math.abs(restored[at] - value) <= (1.001 * largest) / 2 ** (scheme.bits - 1));
        });
      },
    );
    fc.assert(property, { seed: 3 });
  });
}

test("an int8 head has one scale a row, set by that row's largest weight", () => {
  const values = new Float32Array(2 * 300).fill(0.5);
  [values[299], values[300]] = [-4, 2];
  const { scales } = quantise(values, 300, HEAD_SCHEME);
  assert.deepEqual([...scales], [1 / 32, 1 / 32, 1 / 32, -1 / 64, -1 / 64, -1 / 64]);
});

test('a rotation spreads one value evenly, keeps dot products, and undoes itself', () => {
  assert.ok(rotate(Float32Array.of(0, 0, 2, 0), 4).every((value) => Math.abs(Math.abs(value) - 1) < 1e-6));
  const dot = (first, second) => first.reduce((sum, value, at) => sum + value * second[at], 0);
  const number = fc.integer({ min: -1000, max: 1000 }).map((value) => value / 1000);
  const pairs = fc.array(fc.tuple(number, number), { minLength: 1, maxLength: 400, size: 'max' });
  const property = fc.property(pairs, (values) => {
    const size = rotationSize(values.length);
    const rows = [0, 1].map((side) => Float32Array.from(values, (pair) => pair[side]));
    const turned = rows.map((row) => rotate(row.slice(), size));
    assert.ok(Math.abs(dot(turned[0], turned[1]) - dot(rows[0], rows[1])) < 1e-4);
    assert.ok(rotate(turned[0], size).every((value, at) => Math.abs(value - rows[0][at]) < 1e-5));
  });
  fc.assert(property, { seed: 4, numRuns: 300 });
});
