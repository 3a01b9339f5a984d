import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { dequantiseRow, quantise, SCHEMES } from '../../../src/model/weights/quantise';
import { readSafetensors } from '../../../src/model/weights/safetensors';
import { InputError } from '../../../src/trace/errors';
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
  test(`${name} moves no weight by more than one step of its block`, () => {
    const weight = fc.integer({ min: -4000, max: 4000 }).map((value) => value / 1000);
    const property = fc.property(
      fc.array(weight, { minLength: 1, maxLength: 300, size: 'max' }),
      (values) => {
        const row = Float32Array.from(values);
        const restored = dequantiseRow(quantise(row, row.length, scheme), row.length, scheme);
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
