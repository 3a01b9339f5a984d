import assert from 'node:assert/strict';
import { mkdtempSync, readdirSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { afterEach, beforeEach, test } from 'node:test';
import { biasOf } from '../../src/model/checkpoint/parameters';
import { resolveCheckpoint } from '../../src/model/checkpoint/resolve';
import { convertedBytes, deleteConverted } from '../../src/model/quantisation/converted';
import { openSource } from '../../src/model/source';
import { familyFolder, readFixture } from '../support/lens';
import { openModel } from '../support/models';
import { logprobsOf, withProduct } from '../support/sources';

let cache;
beforeEach(() => void (cache = process.env.DECODE_LENS_CACHE = mkdtempSync(join(tmpdir(), 'converted-'))));
afterEach(() => rmSync(cache, { recursive: true }));

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** Plain fp32 products with the weights as they were rounded. */
function restored({ weights, matrices }) {
  const project = (graph, input, projection) => {
    const { inputs, outputs } = projection;
    const rows = Array.from({ length: outputs }, (_, row) => [...matrices.row(projection, row)]);
    const bias = biasOf(weights, projection) ?? new Float32Array(outputs);
    const matrix = graph.floats(rows.flat(), [outputs, inputs]);
    return graph.op('Gemm', [input, matrix, graph.floats(bias)], { transB: 1 });
  };
  return withProduct(matrices, project);
}

/** The mean distance, as a share of how much the expected numbers vary. */
function assertNear(actual, expected) {
  const spread = mean(expected.map((value) => Math.abs(value - mean(expected))));
  const error = mean(actual.map((value, at) => Math.abs(value - expected[at]))) / spread;
  assert.ok(error > 1e-4 && error < 0.1, `the error is ${error}`);
}

for (const family of ['gpt2', 'qwen2', 'gemma3', 'qwen3.5']) {
  const [{ ids, logprob }] = readFixture('families', family, 'expected.json').texts;
  const open = async (t, precision) => {
    const source = await openSource(await resolveCheckpoint(familyFolder(family)), precision, {});
    t.after(() => source.close());
    return source;
  };

  test(`${family} at int8 stays near Transformers at fp32`, async (t) => {
    assertNear(await logprobsOf(await open(t, 'int8'), ids), logprob.flat());
  });

  // Four bits change a random model too much to compare it with the original.
  test(`${family} at int4 stays near fp32 products with the same rounded weights`, async (t) => {
    const source = await open(t, 'int4');
    assertNear(
      await logprobsOf(source, ids),
      await logprobsOf({ ...source, matrices: restored(source) }, ids),
    );
  });
}

const id = familyFolder('llama');

async function converts(hooks = {}) {
  let converted = false;
  const progress = ({ message }) => (converted ||= message.startsWith('Converting'));
  const { model } = await openModel(id, { precision: 'int8' }, { progress, ...hooks });
  await model.dispose();
  return converted;
}

test('a copy is made once, even by two loads at once, and can be deleted', async () => {
  assert.deepEqual((await Promise.all([converts(), converts()])).sort(), [false, true]);
  assert.equal(await converts(), false);
  assert.ok((await convertedBytes(id)) > 0);
  await deleteConverted(id);
  assert.equal(await convertedBytes(id), 0);
});

test('a damaged copy is made anew', async () => {
  await converts();
  const copy = readdirSync(cache, { recursive: true }).find((name) => name.endsWith('.safetensors'));
  truncateSync(join(cache, copy), 9000);
  assert.equal(await converts(), true);
});

test('a new copy removes those of older layouts and of older files, and no others', async () => {
  await converts();
  const copy = join(
    cache,
    readdirSync(cache, { recursive: true }).find((name) => name.endsWith('.safetensors')),
  );
  const [folder, name] = [dirname(copy), basename(copy)];
  const kept = [name.replace('int8', 'int4'), name.replace(/v\d+\.safe/, 'v99.safe')];
  for (const other of [...kept, name.replace(/v\d+\.safe/, 'v2.safe'), `0${name}`])
    writeFileSync(join(folder, other), '');
  rmSync(copy);
  await converts();
  assert.deepEqual(readdirSync(folder).sort(), [name, ...kept].sort());
});

test('a cancelled conversion leaves nothing behind', async () => {
  const stop = new AbortController();
  await assert.rejects(converts({ signal: stop.signal, progress: () => stop.abort() }), {
    name: 'AbortError',
  });
  assert.equal(await convertedBytes(id), 0);
});
