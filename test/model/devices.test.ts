// A GPU that hangs, crashes or is wrong is played by stand-ins for its trials. WebGPU is the software driver.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { isolatedTrials } from '../../src/engine/isolated-trials';
import { checkDevicesJob } from '../../src/engine/jobs/devices';
import { resolveCheckpoint } from '../../src/model/checkpoint/resolve';
import { readSafetensors } from '../../src/model/checkpoint/safetensors';
import { forgetVerdicts, recallEntropies, rememberEntropies } from '../../src/model/devices/remembered';
import { firstBlocks, TrialEndedError, TRIALS } from '../../src/model/devices/trials';
import { profileTokens } from '../../src/model/runtime/profile';
import { openSource } from '../../src/model/source';
import { copyFamily } from '../support/checkpoint';
import { familyFolder } from '../support/lens';
import { openModel } from '../support/models';
import { findSoftwareVulkan, skipBecause } from '../support/needs';
import { inputError, scratchFile, scratchFolder } from '../support/scratch';

const driver = findSoftwareVulkan();
const missing = driver ? undefined : "Chromium's software Vulkan driver was not found";
// Any value is a sign of a GPU to `auto`.
process.env.VK_ICD_FILENAMES = driver ?? 'none';
process.env.DECODE_LENS_CACHE = scratchFolder();

const CPU = { provider: 'cpu', threads: 1 } as const;
const LLAMA = familyFolder('llama');
const NEVER = 2 ** 31 - 1;

const opened = [];
after(() => Promise.all(opened.map((model) => model.dispose())));

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

test('a trial that never answers ends at its limit', async () => {
  const engine = scratchFile('engine.js', 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);');
  await assert.rejects(isolatedTrials({}, engine)('timeProduct', CPU, 1), inputError(/gave no answer/));
});

test('stopping a trial kills its process, even one that ignores SIGTERM', async () => {
  const script = `process.on('SIGTERM', () => {}); console.log(process.pid); setInterval(() => {}, 1000);`;
  const stop = new AbortController();
  let pid;
  const log = (line) => {
    pid = Number(/\d+/.exec(line)[0]);
    stop.abort();
  };
  const runTrial = isolatedTrials({ signal: stop.signal, log }, scratchFile('engine.js', script));
  await assert.rejects(runTrial('timeProduct', CPU, NEVER), { name: 'AbortError' });
  while (isRunning(pid)) await sleep(5);
});

/** A GPU that is the CPU, but for what `change` does to a trial's result. */
function standIn(change) {
  const asked = [];
  const runTrial = async (name, request) => {
    const result = await TRIALS[name]({ ...request, provider: 'cpu' });
    if (request.provider === 'cpu') return result;
    asked.push(name);
    return change(name, result);
  };
  return { asked, runTrial };
}

async function autoWith({ runTrial }, folder = LLAMA): Promise<string> {
  const lines = [];
  const { model } = await openModel(
    folder,
    { device: 'auto', runTrial },
    { log: (line) => lines.push(line) },
  );
  await model.dispose();
  assert.equal(model.info.device, 'cpu');
  return lines.find((line) => line.startsWith('Not using webgpu'));
}

test('auto gives a software adapter no model, and remembers that for every model', async (t) => {
  t.after(forgetVerdicts);
  const gpu = standIn(() => 1e6);
  assert.match(await autoWith(gpu), /as a software adapter is\.$/);
  assert.deepEqual(new Set(gpu.asked.splice(0)), new Set(['timeProduct']));
  assert.match(
    await autoWith(gpu, familyFolder('gpt2')),
    /software adapter is\. That was found in the last day/,
  );
  assert.deepEqual(gpu.asked, []);
});

test('auto remembers a hang for that model alone, and a quick fault not at all', async (t) => {
  t.after(forgetVerdicts);
  const failing = (error) =>
    standIn((name) => {
      if (name === 'timeProduct') return 0;
      throw error;
    });
  assert.match(await autoWith(failing(new Error('No adapter'))), /: No adapter\. It needs/);
  assert.match(await autoWith(failing(new TrialEndedError('It gave no answer.'))), /no answer\.$/);
  const wrong = standIn((name, probe) =>
    name === 'timeProduct'
      ? 0
      : { stepMilliseconds: 0, entropies: probe.entropies.map((nats) => nats + 0.01) },
  );
  assert.match(await autoWith(wrong), /no answer\. That was found/);
  assert.match(await autoWith(wrong, familyFolder('gpt2')), /differ from the CPU's by 0\.010 nats/);
});

test('auto takes a GPU that passes both trials', async (t) => {
  if (skipBecause(t, missing)) return;
  const { runTrial } = standIn((name, probe) =>
    name === 'timeProduct' ? 0 : { ...probe, stepMilliseconds: 0 },
  );
  const { model } = await openModel(LLAMA, { device: 'auto', runTrial });
  // It stays open, and so keeps its compiled shaders for the tests below.
  opened.push(model);
  assert.equal(model.info.device, 'webgpu');
});

test('the report outlasts a device that crashes, and keeps what was measured before', async () => {
  const crashing = isolatedTrials({}, scratchFile('engine.js', 'process.exit(7);'));
  const gpu = standIn((name, result) => {
    if (name === 'profileDevice') return crashing('timeProduct', CPU, NEVER);
    return name === 'timeProduct' ? result : { ...result, entropies: result.entropies.with(7, 99) };
  });
  const request = { model: { id: LLAMA, device: 'webgpu', precision: 'fp32' } };
  const { devices, model } = await checkDevicesJob(request, {}, gpu.runTrial);
  const [cpu, { loads, fault, agreement }] = devices;
  assert.deepEqual([cpu.device, cpu.loads, cpu.fault], ['cpu', true, undefined]);
  assert.deepEqual([loads, fault, agreement.agrees], [true, 'It crashed (exit code 7).', false]);
  assert.equal(model.id, '…/llama');
});

test('decode-lens doctor checks the built-in model, and fetches nothing', () => {
  const home = join(scratchFolder(), 'hub');
  const output = execFileSync(process.execPath, ['dist/cli.js', 'doctor', '--device', 'cpu', '--json'], {
    env: { ...process.env, HF_HOME: home, HF_HUB_CACHE: home, HF_HUB_OFFLINE: '1' },
  });
  const { model, devices } = JSON.parse(output);
  assert.deepEqual(model, { id: 'builtin:sums', precision: 'fp32', layers: 6 });
  assert.deepEqual(
    devices.map(({ device, loads, tokensPerSecond }) => [device, loads, tokensPerSecond > 0]),
    [['cpu', true, true]],
  );
  assert.ok(!existsSync(home));
});

test('fp16 is refused for a model that overflows it only in its last block', async (t) => {
  const folder = copyFamily(t, 'llama');
  const path = join(folder, 'model.safetensors');
  const [, { offset, dtype, shape }] = [...(await readSafetensors(path))]
    .filter(([name]) => name.endsWith('v_proj.weight'))
    .sort(([a], [b]) => a.localeCompare(b))
    .at(-1);
  const file = readFileSync(path);
  assert.equal(dtype, 'F32');
  // Each weight fits in fp16, and the value that they give does not.
  for (let input = 0; input < shape[1]; input++) file.writeFloatLE(6e4, offset + 4 * input);
  writeFileSync(path, file);
  await assert.rejects(
    openModel(folder, { precision: 'fp16' }),
    inputError(/The device cpu overflows at fp16 on this model\. Use the precision fp32/),
  );
});

test("fp16 is refused where it disagrees with fp32's entropies", async () => {
  const folder = familyFolder('qwen2');
  await (await openModel(folder, { precision: 'fp16' })).model.dispose();
  const { revision } = await resolveCheckpoint(folder);
  const entropies = await recallEntropies(revision);
  await rememberEntropies(revision, entropies.with(-1, entropies.at(-1) + 0.5));
  await assert.rejects(
    openModel(folder, { precision: 'fp16' }),
    inputError(/differ from fp32's by 0\.5\d nats.*Use/),
  );
});

test('a driver without 16-bit floats is refused at fp16, with the precision to use', async (t) => {
  if (skipBecause(t, missing)) return;
  await assert.rejects(
    openModel(LLAMA, { device: 'webgpu', precision: 'fp16' }),
    inputError(/The device webgpu has no 16-bit floats in its driver\. Use the precision fp32/),
  );
});

test("WebGPU's profile has each token's dispatches, and no operator on the CPU", async (t) => {
  if (skipBecause(t, missing)) return;
  const source = await openSource(await resolveCheckpoint(LLAMA), 'fp32', {});
  t.after(() => source.close());
  const { dispatches, bytesReadBack, cpuOperators } = await profileTokens(firstBlocks(source, 1), {
    provider: 'webgpu',
    threads: 1,
  });
  assert.ok(dispatches > 20, `${dispatches}`);
  assert.deepEqual(cpuOperators, {});
  // One row of logits and two states, and a few hundred bytes of the lens's results.
  const { vocabularySize, hidden } = source.architecture;
  const rest = bytesReadBack - 4 * (vocabularySize + 2 * hidden);
  assert.ok(rest > 0 && rest < 300, `${rest}`);
});
