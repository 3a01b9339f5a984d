import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { openSafetensors, readSafetensors } from '../../../src/model/checkpoint/safetensors';
import { withUnstackedExperts } from '../../../src/model/checkpoint/stacked-experts';
import { rowsOf } from '../../../src/model/checkpoint/weights';
import { familyFolder, FIXTURES } from '../../support/lens';
import { inputError } from '../../support/scratch';

const PACKED = join(familyFolder('gpt-oss'), 'model.safetensors');
const UNPACKED = join(FIXTURES, 'gpt-oss-experts.safetensors');
const AT = 'model.layers.0.mlp.experts';
const NAMES = [0, 1].flatMap((expert) =>
  ['gate', 'up', 'down'].map((part) => `${AT}.${expert}.${part}_proj`),
);

async function open(t, path) {
  const weights = await openSafetensors('it', [path]);
  t.after(() => weights.close());
  return weights;
}

/** MXFP4 has a negative zero, and a code has not. */
const valuesOf = (weights, tensor) => Array.from(weights.floats(tensor), (value: number) => value + 0);

test("gpt-oss's experts are the same in MXFP4 and in the BF16 that Transformers unpacks them to", async (t) => {
  const files = [await open(t, PACKED), await open(t, UNPACKED)];
  for (const name of NAMES) {
    for (const [kind, shape] of Object.entries({ weight: [64, 64], bias: [64] })) {
      const [packed, unpacked] = files.map((file) => valuesOf(file, file.find(`${name}.${kind}`, shape)));
      assert.deepEqual(packed, unpacked, `${name}.${kind}`);
    }
  }
});

test('any rows of an expert are those of its whole matrix, as floats and as blocks', async (t) => {
  const [packed, unpacked] = [await open(t, PACKED), await open(t, UNPACKED)];
  const check = (name, first, most) => {
    const count = Math.min(most, 64 - first);
    const find = (file) => file.find(`${name}.weight`, [64, 64]);
    const expected = valuesOf(unpacked, find(unpacked)).slice(64 * first, 64 * (first + count));
    for (const file of [packed, unpacked])
      assert.deepEqual(valuesOf(file, rowsOf(find(file), first, count)), expected);
    const { codes, scales } = find(packed).view.blocks.rows(packed, first, count);
    assert.deepEqual(
      Array.from(codes, (code: number, at) => code * scales[at >> 5]),
      expected,
    );
  };
  const rows = [fc.nat(63), fc.integer({ min: 1, max: 64 })] as const;
  fc.assert(fc.property(fc.constantFrom(...NAMES), ...rows, check), { seed: 1, numRuns: 20 });
});

test('a stack of another shape or type is refused', async () => {
  const stored = await readSafetensors(PACKED);
  const [blocks, scales] = ['blocks', 'scales'].map((kind) => `${AT}.gate_up_proj_${kind}`);
  const changes = [
    [blocks, { shape: [6, 128, 32] }],
    [blocks, { dtype: 'I8' }],
    [scales, { shape: [6, 64, 4] }],
    [`${AT}.gate_up_proj_bias`, { shape: [6, 127] }],
    [`${AT}.down_proj_bias`, { shape: [2 ** 40, 0] }],
  ] as const;
  for (const [name, change] of changes) {
    const tensors = new Map(stored).set(name, { ...stored.get(name), ...change });
    assert.throws(
      () => withUnstackedExperts('it', tensors),
      inputError(/layout of experts that is not known/),
    );
  }
});
