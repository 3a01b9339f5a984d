// The software driver shows that the graphs are right on WebGPU. It says nothing about speed.
import assert from 'node:assert/strict';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import { prefixesOf } from '../../src/decoding/prefix';
import { assertAttributions, assertEdits, assertPatching } from '../support/causes';
import { assertText, everyLayer, FAMILIES, familyFolder, readFixture } from '../support/lens';
import { openModel } from '../support/models';
import { findSoftwareVulkan, skipBecause } from '../support/needs';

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

/** Every operator that ran, from the runtime's own profile. */
function operatorsIn(folder: string) {
  return readdirSync(folder)
    .flatMap((name) => JSON.parse(readFileSync(join(folder, name), 'utf8')))
    .filter(({ cat, args }) => cat === 'Node' && args?.provider)
    .map(({ name, args }) => ({
      name,
      type: args.op_name,
      onGpu: args.provider === 'WebGpuExecutionProvider',
      shapes: args.input_type_shape.flatMap(Object.values),
    }));
}

function assertPlacement(folder: string, vocabularySize: number) {
  const operators = operatorsIn(folder);
  const heavy = operators.filter(({ type }) => /MatMul|Gemm|Softmax/.test(type));
  assert.ok(heavy.some(({ type }) => type === 'Softmax') && heavy.some(({ type }) => /MatMul/.test(type)));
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
  assert.match(lines.join('\n'), /Not using webgpu: it is slower \([\d.]+ ms a step, against [\d.]+\)/);
});
