import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { DEVICES } from '../../../src/common/settings';
import { refuseIfTooLarge } from '../../../src/engine/memory-check';
import { Runner } from '../../../src/engine/runner';
import { referenceBlocks } from '../../../src/model/devices/half-precision';
import { installedFor, roomFor, suitablePrecisions } from '../../../src/model/devices/room';
import { describeModel } from '../../../src/model/families';
import { bytesPerToken } from '../../../src/model/runtime/memory';
import { copyFamily } from '../../support/checkpoint';
import { readFixture } from '../../support/lens';
import { REPOSITORY, startHub } from '../../support/mock-hub';
import { inputError, scratchFile, scratchFolder, setEnvironment } from '../../support/scratch';

const GB = 1e9;
const LINUX = {
  platform: 'linux',
  isElectron: false,
  total: 64 * GB,
  allowed: Infinity,
  free: 40 * GB,
  own: 4 * GB,
  reserve: 2 * GB,
};
/** Llama 3.1 8B's: 30 GB of matrices at fp32. */
const EIGHT_B = {
  hidden_size: 4096,
  intermediate_size: 14336,
  num_hidden_layers: 32,
  num_attention_heads: 32,
  num_key_value_heads: 8,
  head_dim: 128,
  vocab_size: 128256,
};
/** More than any machine has, even at int4. */
const HUGE = { ...EIGHT_B, intermediate_size: 2 ** 26 };

const room = (device, changes, measure) => roomFor(device, { ...LINUX, ...changes }, measure);

test('a refusal counts swap and what a loaded model gives back, and a warning does not', () => {
  assert.deepEqual(
    ['free', 'beside', 'most'].map((measure) => room('cpu', {}, measure).bytes / GB),
    [40, 42, 46],
  );
  assert.equal(room('cpu', { allowed: 8 * GB, reserve: 0 }, 'most').bytes, 8 * GB);
  for (const platform of ['darwin', 'win32'])
    assert.equal(room('cpu', { platform, free: GB }, 'most').bytes, 64 * GB);
});

test("desktop VS Code's engine has 16 GiB, however much the machine has", () => {
  assert.deepEqual(room('auto', { isElectron: true }, 'free'), {
    bytes: 2 ** 34 - 4 * GB,
    limitedBy: 'editor',
  });
  assert.equal(room('cpu', { isElectron: true, free: 3 * GB }, 'free').limitedBy, 'machine');
  assert.equal(installedFor({ ...LINUX, isElectron: true }), 2 ** 34);
});

test("an NVIDIA GPU's memory limits CUDA, and only ever adds to the room of other devices", () => {
  const gpu = { totalBytes: 8 * GB, freeBytes: 6 * GB };
  assert.deepEqual(room('cuda', { gpu }, 'free'), { bytes: 6 * GB, limitedBy: 'gpu' });
  assert.deepEqual(room('cuda', { gpu }, 'most'), { bytes: 8 * GB, limitedBy: 'gpu' });
  assert.deepEqual(room('auto', { gpu }, 'free'), { bytes: 40 * GB, limitedBy: 'machine' });
  assert.deepEqual(room('auto', { gpu, free: GB }, 'free'), { bytes: 6 * GB, limitedBy: 'gpu' });
  assert.equal(room('cpu', { gpu, free: GB }, 'free').bytes, GB);
});

test('what is free is never more than what a refusal allows', () => {
  const size = fc.integer({ min: 0, max: 64 }).map((count) => count * GB);
  const facts = fc.record({
    platform: fc.constantFrom('linux', 'darwin', 'win32'),
    isElectron: fc.boolean(),
    allowed: fc.oneof(size, fc.constant(Infinity)),
    free: size,
    own: size,
    reserve: size,
    gpu: fc.option(fc.record({ totalBytes: fc.constant(64 * GB), freeBytes: size }), { nil: undefined }),
  });
  fc.assert(
    fc.property(fc.constantFrom(...DEVICES), facts, (device, own) => {
      const [free, beside, most] = ['free', 'beside', 'most'].map(
        (measure) => room(device, own, measure).bytes,
      );
      assert.ok(free >= 0 && free <= beside && beside <= most);
    }),
    { seed: 1, numRuns: 500 },
  );
});

test('no precision is suggested that the model or the device would refuse', () => {
  assert.deepEqual(suitablePrecisions(undefined, 'cpu', 'machine'), ['fp32', 'int8', 'int4']);
  assert.deepEqual(suitablePrecisions(undefined, 'auto', 'machine'), ['fp32', 'int8', 'int4']);
  assert.deepEqual(suitablePrecisions(undefined, 'auto', 'gpu'), ['fp32', 'fp16', 'int8', 'int4']);
  assert.deepEqual(suitablePrecisions('Q4_K_M', 'cpu', 'machine'), ['stored', 'fp32']);
  assert.deepEqual(suitablePrecisions('BF16', 'dml', 'machine'), ['stored', 'fp32', 'fp16', 'int8', 'int4']);
});

test('a refusal names the best precision that would fit', async (t) => {
  const id = copyFamily(t, 'llama', EIGHT_B);
  const check = (device, free) =>
    refuseIfTooLarge(
      { model: { id, device, precision: 'fp32' } },
      {},
      { facts: { ...LINUX, free, own: 0, reserve: 0 } },
    );
  await assert.rejects(
    check('cpu', 20 * GB),
    inputError(/about 3\d.* GB .* at fp32, and 20 GB is available\. At int8 /),
  );
  await assert.rejects(check('webgpu', 20 * GB), inputError(/At fp16 it needs 1\d/, 'select-model'));
  await assert.rejects(check('cpu', 2 * GB), inputError(/No precision would fit.*DECODE_LENS_LOAD_ANYWAY=1/));
  // The weights fit, though the estimate with its cache and working space does not.
  await check('cpu', 30.1 * GB);
  setEnvironment(t, { DECODE_LENS_LOAD_ANYWAY: '1' });
  await check('cpu', 2 * GB);
});

test('the engine refuses before it fetches any weights or converts them, in experiments and scoring too', async (t) => {
  const hub = await startHub(t, copyFamily(t, 'llama', HUGE));
  const cache = scratchFolder();
  setEnvironment(t, { DECODE_LENS_CACHE: cache });
  const model = { id: REPOSITORY, device: 'cpu', precision: 'int8' };
  const data = scratchFile('data.jsonl', '{"prompt": "a", "text": "b"}\n');
  const file = scratchFile(
    'a.experiment.json',
    JSON.stringify({
      models: [REPOSITORY],
      data: { file: data, prompt: 'prompt' },
      strategies: ['greedy'],
      metrics: ['length'],
    }),
  );
  const jobs = {
    loadModel: { model },
    checkDevices: { model },
    experiment: { file, output: `${file}.results.json` },
    score: { model, data, columns: { text: 'text' }, metrics: ['coherence'] },
  };
  for (const [name, request] of Object.entries(jobs))
    await assert.rejects(new Runner().run(name, request), inputError(/No precision would fit/));
  assert.ok(hub.requests.length > 0);
  assert.deepEqual(
    hub.requests.filter(({ host }) => host === 'storage'),
    [],
  );
  assert.deepEqual(readdirSync(cache), []);
});

test('a token costs nothing for shared keys and values, and half for them at fp16', () => {
  const architecture = describeModel({ ...readFixture('families', 'llama', 'config.json'), ...EIGHT_B });
  const [states, keysAndValues] = [33 * 4096, 2 * 8 * 128];
  assert.equal(bytesPerToken(architecture), 4 * states + 4 * 32 * keysAndValues);
  assert.equal(bytesPerToken(architecture, 'fp16'), 4 * states + 2 * 32 * keysAndValues);
  const { part } = architecture.blocks[31].mixer;
  part.inputs = { query: part.inputs.query, sharedWith: 0 };
  assert.equal(bytesPerToken(architecture), 4 * states + 4 * 31 * keysAndValues);
});

test("fp16's reference takes as many blocks as fit in half the memory", () => {
  const architecture = describeModel({ ...readFixture('families', 'llama', 'config.json'), ...EIGHT_B });
  // The head takes 2.1 GB and a block 0.87.
  assert.deepEqual(
    [GB, 16 * GB, 64 * GB].map((available) => referenceBlocks(architecture, available)),
    [1, 6, 32],
  );
});
