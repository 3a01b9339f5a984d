import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { prefixesOf } from '../../src/decoding/prefix';
import { HostKVStore } from '../../src/model/kv-cache/host-store';
import { PerSequenceKV } from '../../src/model/kv-cache/per-sequence';
import { openModelRunner } from '../../src/model/runtime/model-runner';
import { everyLayer, readFixture } from '../support/lens';
import { operatorsIn } from '../support/profile';
import { sourceOf } from '../support/sources';

async function operatorsOfToken(t, source) {
  const folder = mkdtempSync(join(tmpdir(), 'operators-'));
  t.after(() => rmSync(folder, { recursive: true }));
  const model = await openModelRunner(source, { provider: 'cpu', threads: 1, profile: join(folder, 'run') });
  await model.predict({ prefix: prefixesOf([7])[0], lensRequests: [] });
  await model.dispose();
  return operatorsIn(folder);
}

test('a Llama block at int4 has four products with weights, and no transposed copy of the KV cache', async (t) => {
  const cache = (process.env.DECODE_LENS_CACHE = mkdtempSync(join(tmpdir(), 'converted-')));
  t.after(() => rmSync(cache, { recursive: true }));
  const source = await sourceOf(t, 'llama', 'int4');
  const operators = await operatorsOfToken(t, source);
  const perBlock = (type) =>
    operators.filter((operator) => operator.type === type).length / source.architecture.blocks.length;
  assert.equal(perBlock('MatMulNBits'), 4);
  // The runtime has folded every transpose into attention's products, but that of their result.
  assert.deepEqual([perBlock('FusedMatMul'), perBlock('MatMul'), perBlock('Transpose')], [4, 0, 1]);
});

test('only the experts that a token chose multiply anything', async (t) => {
  const source = await sourceOf(t, 'qwen3-moe');
  const operators = await operatorsOfToken(t, source);

  const idle = source.architecture.blocks
    .map(({ feedForward: { part } }) => (part.kind === 'experts' ? part.experts.length - part.chosen : 0))
    .reduce((sum, count) => sum + count);
  const rows = operators
    .filter(({ type, shapes }) => /Gemm|MatMul/.test(type) && shapes[0].length === 2)
    .map(({ shapes }) => shapes[0][0]);
  assert.ok(idle > 0);
  assert.equal(rows.filter((count) => count === 0).length, 3 * idle);
  assert.equal(Math.max(...rows), 1);
});

for (const family of ['gemma4', 'qwen3.5-text']) {
  test(`${family} with a 16-bit KV cache stays near Transformers, in branches and among other texts`, async (t) => {
    // The weights stay at fp32, so that all of the error is the cache's.
    const source = { ...(await sourceOf(t, family)), precision: 'fp16' as const };
    const append = t.mock.method(HostKVStore.prototype, 'append');
    const apart = t.mock.method(PerSequenceKV.prototype, 'feeds');
    const model = await openModelRunner(source, { provider: 'cpu', threads: 1 });
    t.after(() => model.dispose());
    const errors = [];
    const read = async ({ ids, entropy }) => {
      for (const prefix of prefixesOf(ids.slice(0, -1))) {
        const { lensOutputs } = await model.predict({
          prefix,
          lensRequests: entropy ? everyLayer(model) : [],
        });
        errors.push(...lensOutputs.map((one, at) => Math.abs(one.entropy - entropy[prefix.position][at])));
      }
    };
    const [first, branch] = readFixture('families', family, 'expected.json').texts;
    const others = Array.from({ length: 8 }, (_, other) => ({ ids: Array(12).fill(30 + other) }));
    await Promise.all([first, ...others].map(read));
    await read(branch);

    const { buffers } = append.mock.calls[0].this;
    assert.ok(buffers.some(({ data }) => data instanceof Uint16Array));
    assert.equal(apart.mock.callCount() > 0, family === 'gemma4');
    const mean = errors.reduce((sum, error) => sum + error) / errors.length;
    assert.ok(mean > 1e-5 && mean < 0.01, `the entropies are off by ${mean} nats on average`);
  });
}
