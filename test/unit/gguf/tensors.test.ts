import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { rowsOf, Weights } from '../../../src/model/checkpoint/weights';
import { describeModel } from '../../../src/model/families';
import { projectionsOf } from '../../../src/model/families/projections';
import { readGguf } from '../../../src/model/gguf/header';
import { dequantiseBlocks } from '../../../src/model/gguf/unpack';
import { storedTensor } from '../../../src/model/gguf/views';
import { changedGguf, GGUF_FAMILIES, ggufFixture, readerOf } from '../../support/gguf-files';
import { readFixture } from '../../support/lens';
import { scratchFile } from '../../support/scratch';

async function open(t, file) {
  const reader = readerOf(file);
  const { weights } = await reader.openWeights();
  t.after(() => weights.close());
  return { weights, projections: projectionsOf(describeModel(await reader.readConfig())) };
}

for (const [type, checksums] of Object.entries(readFixture('gguf', 'types.json'))) {
  test(`${type} gives every bit that Python's gguf gives`, async (t) => {
    const tensor = storedTensor((await readGguf(ggufFixture('types'))).tensors.get(type));
    const files = new Weights('types', new Map());
    t.after(() => files.close());
    const checksum = (_, row) =>
      createHash('sha256')
        .update(files.floats(rowsOf(tensor, row, 1)))
        .digest('hex')
        .slice(0, 16);
    assert.deepEqual(Array.from({ length: 6 }, checksum), checksums);

    assert.equal(tensor.view === undefined, type.endsWith('F16'));
    if (!tensor.view) return;
    const { format, rows } = tensor.view.blocks;
    const { codes, scales, offsets } = rows(files, 0, 6);
    assert.deepEqual(
      {
        block: codes.length / scales.length,
        lowest: Math.min(...codes),
        highest: Math.max(...codes),
        hasOffsets: !!offsets,
      },
      format,
    );
  });
}

test("any stretch of a matrix's rows is that stretch of the whole, as floats and as blocks", async (t) => {
  const matrices = [];
  for (const family of GGUF_FAMILIES) {
    const { weights, projections } = await open(t, await changedGguf(family));
    for (const projection of projections) matrices.push({ weights, ...projection });
  }
  const check = ({ weights, name, inputs, outputs, inputMajor }, a, b) => {
    const tensor = weights.lookUp(`${name}.weight`);
    const [whole, [height, width]] = [weights.floats(tensor), tensor.shape];
    const [first, count] = [a % height, 1 + (b % (height - (a % height)))];
    const part = rowsOf(tensor, first, count);
    assert.deepEqual(weights.floats(part), whole.slice(first * width, (first + count) * width));
    if (/F(16|32)$/.test(tensor.dtype)) return;
    if (!inputMajor)
      return assert.deepEqual(
        dequantiseBlocks(part.view.blocks.rows(weights, 0, count)),
        weights.floats(part),
      );
    const turned = whole.map((_, at) => whole[(at % inputs) * outputs + Math.floor(at / inputs)]);
    assert.deepEqual(dequantiseBlocks(tensor.view.blocks.rows(weights, 0, outputs)), turned);
  };
  for (const matrix of matrices)
    fc.assert(
      fc.property(fc.nat(), fc.nat(), (a, b) => check(matrix, a, b)),
      { seed: 3, numRuns: 4 },
    );
});

test('columns that move by whole blocks stay quantised, and others are given only as floats', async (t) => {
  const files = new Weights('types', new Map());
  t.after(() => files.close());
  for (const [type, tensor] of (await readGguf(ggufFixture('types'))).tensors) {
    const plain = files.floats(storedTensor(tensor));
    for (const size of [8, 128]) {
      const moved = storedTensor(tensor, { columns: { size, source: (part) => part ^ 1 } });
      const expected = plain.map((_, at) => plain[at ^ size]);
      assert.deepEqual(files.floats(moved), expected);
      const { blocks } = moved.view;
      assert.equal(!!blocks, size === 128 && !type.endsWith('F16'));
      if (blocks) assert.deepEqual(dequantiseBlocks(blocks.rows(files, 0, 6)), expected);
    }
  }
});

test('floats that lie as Transformers has them are read in place', async (t) => {
  const { weights } = await open(t, await changedGguf('mistral'));
  const inPlace = (part) => !weights.lookUp(`layers.0.self_attn.${part}_proj.weight`).view;
  assert.deepEqual([...'qkvo'].map(inPlace), [false, false, true, true]);
});

/** Joins tensors into one, along the axis before the last. */
const fuse =
  (into, ...names) =>
  (tensors) => {
    const parts = names.map((name) => tensors.get(`blk.0.${name}.weight`));
    const [{ type, shape }] = parts;
    const stack = shape.length === 3 ? shape[0] : 1;
    const share = ({ path, offset, bytes }, index) =>
      readFileSync(path).subarray(offset + (index * bytes) / stack, offset + ((index + 1) * bytes) / stack);
    const bytes = Buffer.concat(
      Array.from({ length: stack }, (_, index) => parts.map((part) => share(part, index))).flat(),
    );
    for (const name of names) tensors.delete(`blk.0.${name}.weight`);
    const rows = parts.reduce((sum, part) => sum + part.shape.at(-2), 0);
    tensors.set(`blk.0.${into}.weight`, {
      path: scratchFile('fused', bytes),
      type,
      shape: shape.with(-2, rows),
      offset: 0,
      bytes: bytes.length,
    });
  };

for (const [family, ...names] of [
  ['llama3', 'attn_qkv', 'attn_q', 'attn_k', 'attn_v'],
  ['qwen3.5', 'attn_qkv_gate', 'attn_qkv', 'attn_gate'],
  ['qwen3.5', 'ssm_beta_alpha', 'ssm_beta', 'ssm_alpha'],
  ['qwen3.5-moe', 'ffn_gate_up_exps', 'ffn_gate_exps', 'ffn_up_exps'],
]) {
  test(`${names[0]} gives the same matrices as its parts`, async (t) => {
    const apart = await open(t, await changedGguf(family));
    const file = await changedGguf(family, {}, fuse(...names));
    file.paths.push(file.tensors.get(`blk.0.${names[0]}.weight`).path);
    const fused = await open(t, file);
    const matrices = ({ weights, projections }) =>
      projections.map(({ name }) => weights.floats(weights.lookUp(`${name}.weight`)));
    assert.deepEqual(matrices(fused), matrices(apart));
  });
}
