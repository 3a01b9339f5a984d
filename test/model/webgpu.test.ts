// The software driver shows that the graphs are right on WebGPU. It says nothing about speed.
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import fc from 'fast-check';
import { prefixesOf } from '../../src/decoding/prefix';
import { openModelRunner } from '../../src/model/runtime/model-runner';
import { profileTokens } from '../../src/model/runtime/profile';
import { assertAttributions, assertEdits, assertPatching } from '../support/causes';
import { assertText, everyLayer, FAMILIES, familyFolder, readFixture } from '../support/lens';
import { openModel } from '../support/models';
import { findSoftwareVulkan, skipBecause } from '../support/needs';
import { operatorsIn } from '../support/profile';
import { sourceOf } from '../support/sources';

const driver = findSoftwareVulkan();
const missing = driver ? undefined : "Chromium's software Vulkan driver was not found";
const scratch = mkdtempSync(join(tmpdir(), 'webgpu-'));
process.env.VK_ICD_FILENAMES = driver;
process.env.DECODE_LENS_CACHE = scratch;
after(() => rmSync(scratch, { recursive: true }));

// The runtime drops its compiled shaders with its last session, and compiling is most of this file's time.
let keeper;
before(async () => (keeper = driver && (await openModel(familyFolder('gpt2'), { device: 'webgpu' }))));
after(() => keeper?.model.dispose());

function assertPlacement(folder: string, vocabularySize: number) {
  const operators = operatorsIn(folder);
  const heavy = operators.filter(({ type }) => /MatMul|Gemm|Einsum|Softmax/.test(type));
  assert.ok(heavy.some(({ type }) => type === 'Softmax') && heavy.some(({ type }) => type === 'Einsum'));
  assert.deepEqual(
    heavy.filter(({ onGpu }) => !onGpu),
    [],
    'products and attention run on the GPU',
  );

  const onHost = operators.filter(({ type, onGpu }) => !onGpu || type === 'MemcpyToHost');
  const wide = onHost.filter(({ shapes }) => shapes.some((shape) => shape.includes(vocabularySize)));
  assert.deepEqual(wide, [], 'vocabulary-sized rows stay on the GPU');
}

for (const family of FAMILIES) {
  test(`${family} matches Transformers on WebGPU, and runs there`, async (t) => {
    if (skipBecause(t, missing)) return;
    const profiles = mkdtempSync(join(scratch, 'profile-'));
    const { model } = await openModel(familyFolder(family), {
      device: 'webgpu',
      profile: join(profiles, 'run'),
    });
    const [first, branch, ...long] = readFixture('families', family, 'expected.json').texts;
    try {
      assert.equal(model.info.device, 'webgpu');
      await assertText(model, { ...first, ids: first.ids.slice(0, 4) }, false);
      for (const text of [first, branch, ...long]) await assertText(model, text, true);
    } finally {
      await model.dispose();
    }
    assertPlacement(profiles, model.vocabularySize);
  });
}

/** Second checkpoints of a family, whose hook points are the first's. The CPU's tests have them too. */
const VARIANTS = ['gemma3-multimodal', 'gpt-neox-serial', 'llama3', 'qwen3-yarn', 'qwen3.5'];

for (const family of FAMILIES.filter((name) => !VARIANTS.includes(name))) {
  test(`${family} matches PyTorch hooks on WebGPU`, async (t) => {
    if (skipBecause(t, missing)) return;
    const expected = readFixture('causes', 'families', `${family}.json`);
    const pair = await openModel(familyFolder(family), { device: 'webgpu' });
    t.after(() => pair.model.dispose());
    await assertAttributions(pair, expected);
    await assertEdits(pair, expected);
    await assertPatching(pair, expected);
  });
}

/** Returns a function that asks both devices about these texts at once, and holds their last states together. */
async function onBothDevices(t, source) {
  const models = [];
  for (const provider of ['webgpu', 'cpu'])
    models.push(await openModelRunner(source, { provider, threads: 1 }));
  t.after(() => Promise.all(models.map((model) => model.dispose())));
  const ask = (model, texts) =>
    Promise.all(texts.map((ids) => model.predict({ prefix: prefixesOf(ids).at(-1), lensRequests: [] })));
  return async (texts) => {
    if (texts.length === 0) return void (await Promise.all(models.map((model) => model.clearCache())));
    const [gpu, cpu] = await Promise.all(models.map((model) => ask(model, texts)));
    gpu.forEach(({ states }, text) => {
      const gaps = states.at(-1).map((value, at) => Math.abs(value - cpu[text].states.at(-1)[at]));
      assert.ok(Math.max(...gaps) < 1e-3, `${texts[text]} differs by ${Math.max(...gaps)}`);
    });
  };
}

test('the cache on the GPU follows any order of branches, and of being emptied', async (t) => {
  if (skipBecause(t, missing)) return;
  const agree = await onBothDevices(t, await sourceOf(t, 'llama3'));
  const text = fc.array(fc.integer({ min: 5, max: 6 }), { minLength: 1, maxLength: 8 });
  for (const texts of fc.sample(fc.array(text, { maxLength: 5 }), { seed: 1, numRuns: 60 }))
    await agree(texts);
});

test('a mixture of more experts than WebGPU splits or joins at once agrees with the CPU', async (t) => {
  if (skipBecause(t, missing)) return;
  const source = await sourceOf(t, 'qwen3-moe');
  const block = source.architecture.blocks.find(({ feedForward }) => feedForward.part.kind === 'experts');
  const { part } = block.feedForward;
  // The queries' matrix stands in for a router with that many outputs.
  const logits = { ...block.mixer.part.inputs.query };
  const experts = Array.from({ length: logits.outputs }, (_, at) =>
    structuredClone(part.experts[at % part.experts.length]),
  );
  assert.ok(experts.length > 49);
  const blocks = [
    { ...block, feedForward: { ...block.feedForward, part: { ...part, router: { logits }, experts } } },
  ];
  const agree = await onBothDevices(t, { ...source, architecture: { ...source.architecture, blocks } });
  await agree([[7]]);
  await agree([Array.from({ length: 40 }, (_, at) => 7 + at)]);
});

test('a Llama block takes 20 dispatches for a token, and leaves nothing to the CPU', async (t) => {
  if (skipBecause(t, missing)) return;
  const source = await sourceOf(t, 'llama3');
  const profiles = [];
  for (const count of [1, 2]) {
    const architecture = { ...source.architecture, blocks: source.architecture.blocks.slice(0, count) };
    profiles.push(await profileTokens({ ...source, architecture }, { provider: 'webgpu', threads: 1 }));
  }
  assert.equal(profiles[1].dispatches - profiles[0].dispatches, 20);
  assert.deepEqual(profiles[1].cpuOperators, {});
});

for (const precision of ['int8', 'int4']) {
  test(`${precision} gives the same lens on WebGPU as on the CPU`, async (t) => {
    if (skipBecause(t, missing)) return;
    const { ids } = readFixture('families', 'qwen2', 'expected.json').texts[0];
    const entropiesOn = async (device) => {
      const { model } = await openModel(familyFolder('qwen2'), { device, precision });
      t.after(() => model.dispose());
      const all = await Promise.all(
        prefixesOf(ids).map((prefix) => model.predict({ prefix, lensRequests: everyLayer(model) })),
      );
      return all.flatMap(({ lensOutputs }) => lensOutputs.map(({ entropy }) => entropy));
    };
    const [gpu, cpu] = [await entropiesOn('webgpu'), await entropiesOn('cpu')];
    // The CPU rounds the inputs of each product to 8 bits, and the GPU need not.
    const gap = gpu.reduce((sum, entropy, at) => sum + Math.abs(entropy - cpu[at]), 0) / gpu.length;
    assert.ok(gap < 0.05, `the entropies differ by ${gap} nats on average`);
  });
}

test('auto leaves a slower GPU alone, and logs why', async (t) => {
  if (skipBecause(t, missing)) return;
  const lines = [];
  const { model } = await openModel('builtin:sums', { device: 'auto' }, { log: (line) => lines.push(line) });
  t.after(() => model.dispose());
  assert.equal(model.info.device, 'cpu');
  assert.match(lines.join('\n'), /Not using webgpu: it is slower \([\d.]+ ms a product, against [\d.]+\)/);
});
