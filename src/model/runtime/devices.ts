// Which device runs a model, and what to say when one cannot.
import { existsSync } from 'node:fs';
import { InputError, messageOf } from '../../common/errors';
import type { ProgressOptions } from '../../common/progress';
import { prefixesOf } from '../../decoding/prefix';
import { Graph } from '../graph/builder';
import type { ModelSource } from '../source';
import { openModelRunner, type ModelRunner } from './model-runner';
import { openSession, type SessionOptions, type Provider } from './session';

/** The GPU providers that `auto` tries, best first. Core ML recompiles for every shape, so it must be asked for. */
const CANDIDATES: Partial<Record<NodeJS.Platform, Provider[]>> = {
  linux: ['cuda', 'webgpu'],
  win32: ['webgpu', 'dml'],
  darwin: ['webgpu'],
};

const REMEDIES: Record<Exclude<Provider, 'cpu'>, string> = {
  webgpu: 'It needs a GPU with a current Vulkan, Direct3D 12 or Metal driver',
  cuda: "It needs Linux, an NVIDIA GPU with CUDA and cuDNN, and ONNX Runtime's CUDA provider (see docs/devices.md)",
  dml: 'It needs Windows and a GPU with a Direct3D 12 driver',
  coreml: 'It needs a Mac with Apple silicon',
};

const PROBE_BLOCKS = 4;
const PROBE_STEPS = 5;
/** The first steps compile shaders and fill caches. */
const WARM_UP_STEPS = 2;

/** The runtime's reason, without the place in its source that comes first. */
function causeOf(error: unknown): string {
  const reason = messageOf(error).replace(/^.* was false\. /s, '');
  return reason.replace(/\s+/g, ' ').trim().slice(0, 300);
}

/** Without a GPU the drivers write warnings to the terminal, so on Linux `auto` first looks for a sign of one. */
function maybePresent(provider: Provider): boolean {
  if (process.platform !== 'linux') return true;
  // The second is WSL's.
  if (['/dev/nvidiactl', '/dev/dxg'].some(existsSync)) return true;
  const { VK_DRIVER_FILES, VK_ICD_FILENAMES } = process.env;
  return (
    provider === 'webgpu' && (existsSync('/dev/dri/renderD128') || !!(VK_DRIVER_FILES || VK_ICD_FILENAMES))
  );
}

/** Opens the model on a device that the user named, and runs one token, since some faults only show then. */
export async function openOn(source: ModelSource, sessionOptions: SessionOptions): Promise<ModelRunner> {
  const { provider } = sessionOptions;
  if (provider === 'cpu') return openModelRunner(source, sessionOptions);
  let runner: ModelRunner | undefined;
  try {
    runner = await openModelRunner(source, sessionOptions);
    await runner.predict({ prefix: prefixesOf([0])[0], lensRequests: [{ layer: runner.layers }] });
    return runner;
  } catch (error) {
    await runner?.dispose();
    if (error instanceof InputError) throw error;
    const fault = `The device ${provider} could not run this model (${causeOf(error)})`;
    throw new InputError(`${fault}. ${REMEDIES[provider]}; or choose the device cpu or auto.`);
  }
}

export interface DeviceProbe {
  /** Of every layer at every step, in nats. */
  entropies: number[];
  stepMilliseconds: number;
}

/** Why the GPU should not be used, if there is a reason. */
export function reasonToAvoidGpu(gpu: DeviceProbe, cpu: DeviceProbe, tolerance: number): string | undefined {
  const gap = Math.max(...gpu.entropies.map((entropy, index) => Math.abs(entropy - cpu.entropies[index])));
  if (!(gap <= tolerance)) return `its entropies differ from the CPU's by ${gap.toPrecision(2)} nats`;
  const [own, rival] = [gpu, cpu].map(({ stepMilliseconds }) => stepMilliseconds.toFixed(1));
  return gpu.stepMilliseconds < cpu.stepMilliseconds
    ? undefined
    : `it is slower (${own} ms a step, against ${rival})`;
}

/** Uses the first GPU that agrees with the CPU within `tolerance` nats and is faster; otherwise the CPU. */
export async function openOnBest(
  source: ModelSource,
  base: Omit<SessionOptions, 'provider'>,
  tolerance: number,
  { signal, log }: ProgressOptions,
): Promise<{ runner: ModelRunner; provider: Provider }> {
  let cpu: DeviceProbe | undefined;
  for (const provider of CANDIDATES[process.platform] ?? []) {
    const sessionOptions = { ...base, provider };
    try {
      if (!maybePresent(provider)) throw new Error('no GPU for it was found.');
      await checkPresent(sessionOptions);
      cpu ??= await probe(source, { ...base, provider: 'cpu' }, signal);
      const reason = reasonToAvoidGpu(await probe(source, sessionOptions, signal), cpu, tolerance);
      if (!reason) return { runner: await openOn(source, sessionOptions), provider };
      log?.(`Not using ${provider}: ${reason}.`);
    } catch (error) {
      signal?.throwIfAborted();
      log?.(`Not using ${provider}: ${causeOf(error)}`);
    }
  }
  return { runner: await openModelRunner(source, { ...base, provider: 'cpu' }), provider: 'cpu' };
}

/** Fails at once where there is no such device, before any weights are read. */
async function checkPresent(sessionOptions: SessionOptions): Promise<void> {
  const graph = new Graph();
  graph.output('output', graph.op('Relu', [graph.input('input', 'float32', [1])]));
  await (await openSession(graph, sessionOptions)).release();
}

/** Runs the model's first blocks and its head. */
async function probe(
  source: ModelSource,
  sessionOptions: SessionOptions,
  signal?: AbortSignal,
): Promise<DeviceProbe> {
  const blocks = source.architecture.blocks.slice(0, PROBE_BLOCKS);
  const runner = await openModelRunner(
    { ...source, architecture: { ...source.architecture, blocks } },
    sessionOptions,
  );
  try {
    const lensRequests = blocks.map((_, index) => ({ layer: index + 1 }));
    const ids = Array.from({ length: PROBE_STEPS }, (_, step) => (101 * (step + 1)) % runner.vocabularySize);
    const entropies: number[] = [];
    const times: number[] = [];
    for (const prefix of prefixesOf(ids)) {
      const start = performance.now();
      const { lensOutputs } = await runner.predict({ prefix, lensRequests }, signal);
      times.push(performance.now() - start);
      entropies.push(...lensOutputs.map(({ entropy }) => entropy));
    }
    return { entropies, stepMilliseconds: Math.min(...times.slice(WARM_UP_STEPS)) };
  } finally {
    await runner.dispose();
  }
}
