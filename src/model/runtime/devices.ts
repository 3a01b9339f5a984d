// Which device runs a model.
import { existsSync } from 'node:fs';
import type { ProgressOptions } from '../../common/progress';
import { prefixesOf } from '../../decoding/prefix';
import type { Checkpoint } from '../checkpoint/checkpoint';
import { describeFault, deviceError, knownObstacle } from '../devices/faults';
import { checkHalfPrecision } from '../devices/half-precision';
import { gpusForAuto, maybePresent, type Gpu } from '../devices/platform';
import { recallVerdict, rememberVerdict } from '../devices/remembered';
import {
  entropyGap,
  firstBlocks,
  PROBE_TOLERANCE,
  probeSource,
  seemsSoftware,
  TrialEndedError,
  TRIALS,
  type DeviceProbe,
  type TrialRunner,
} from '../devices/trials';
import type { ModelSource } from '../source';
import { openModelRunner, type ModelRunner } from './model-runner';
import type { Provider, SessionOptions } from './session';

/** A model that is about to be opened on some device. */
export interface Opening extends ProgressOptions {
  checkpoint: Checkpoint;
  source: ModelSource;
  options: Omit<SessionOptions, 'provider'>;
  /** At fp16, the entropies that the device must reproduce. */
  reference?: readonly number[];
  /** Without one, trials run in this process and have no time limit. */
  runTrial?: TrialRunner;
}

const PROBE_BLOCKS = 4;
/** For starting a driver and compiling shaders. */
const TRIAL_MS = 30_000;
/** A GPU's probe gets so many times the CPU's on top of that, since a large model is slow to read. */
const TRIAL_FACTOR = 5;

/** Opens the model on a device that the user named, or on the CPU. */
export async function openOn(opening: Opening, provider: Provider): Promise<ModelRunner> {
  try {
    return await openChecked(opening, provider);
  } catch (error) {
    opening.signal?.throwIfAborted();
    const isGguf = (await opening.checkpoint.reader.readFileType?.()) !== undefined;
    throw await deviceError(provider, error, isGguf ? 'stored or fp32' : 'fp32, or int8 for less memory');
  }
}

/** On a GPU it runs a token too, since some faults only show then. */
async function openChecked(
  { source, options, reference, signal }: Opening,
  provider: Provider,
): Promise<ModelRunner> {
  const runner = await openModelRunner(source, { ...options, provider });
  try {
    if (reference) await checkHalfPrecision(runner, reference, signal);
    else if (provider !== 'cpu')
      await runner.predict({ prefix: prefixesOf([0])[0], lensRequests: [{ layer: runner.layers }] });
    return runner;
  } catch (error) {
    await runner.dispose();
    throw error;
  }
}

/** Why the GPU should not be used, if there is a reason. */
export function reasonToAvoidGpu(gpu: DeviceProbe, cpu: DeviceProbe, tolerance: number): string | undefined {
  const gap = entropyGap(gpu.entropies, cpu.entropies);
  if (!(gap <= tolerance)) return `its entropies differ from the CPU's by ${gap.toPrecision(2)} nats`;
  const [own, rival] = [gpu, cpu].map(({ stepMilliseconds }) => stepMilliseconds.toFixed(1));
  return gpu.stepMilliseconds < cpu.stepMilliseconds
    ? undefined
    : `it is slower (${own} ms a step, against ${rival})`;
}

/** Uses the first GPU that agrees with the CPU and is faster; otherwise the CPU. */
export async function openOnBest(opening: Opening): Promise<{ runner: ModelRunner; provider: Provider }> {
  const { signal, log, progress, checkpoint } = opening;
  const judge = judgeOf(opening);
  for (const provider of gpusForAuto(process)) {
    let reason = maybePresent(provider, process, existsSync)
      ? knownObstacle(provider)
      : 'no GPU for it was found';
    try {
      if (!reason) progress?.({ message: `Loading ${checkpoint.id}: trying ${provider}` });
      reason ??= await judge(provider);
      if (!reason) return { runner: await openChecked(opening, provider), provider };
    } catch (error) {
      signal?.throwIfAborted();
      reason = await describeFault(provider, error);
    }
    log?.(`Not using ${provider}: ${reason}.`);
  }
  return { runner: await openOn(opening, 'cpu'), provider: 'cpu' };
}

/** One product comes first, because a software adapter would take minutes over the model's probe. */
function judgeOf(opening: Opening): (provider: Gpu) => Promise<string | undefined> {
  const { checkpoint, source, options, signal } = opening;
  const runTrial: TrialRunner = opening.runTrial ?? ((name, request) => TRIALS[name](request));
  const { precision } = source;
  const cpu = { provider: 'cpu' as const, threads: options.threads };
  let onCpu: { probe: DeviceProbe; milliseconds: number } | undefined;

  async function byProduct(provider: Gpu): Promise<string | undefined> {
    const own = await runTrial('timeProduct', { ...cpu, provider }, TRIAL_MS);
    const rival = await TRIALS.timeProduct(cpu);
    if (!seemsSoftware(own, rival)) return undefined;
    return `it is slower (${own.toFixed(1)} ms a product, against ${rival.toFixed(1)}), as a software adapter is`;
  }

  async function byModel(provider: Gpu): Promise<string | undefined> {
    const start = performance.now();
    onCpu ??= {
      probe: await probeSource(firstBlocks(source, PROBE_BLOCKS), cpu, signal),
      milliseconds: performance.now() - start,
    };
    const trial = { ...cpu, provider, id: checkpoint.id, precision, blocks: PROBE_BLOCKS };
    const own = await runTrial('probeDevice', trial, TRIAL_MS + TRIAL_FACTOR * onCpu.milliseconds);
    return reasonToAvoidGpu(own, onCpu.probe, PROBE_TOLERANCE[precision]);
  }

  return async (provider) => {
    const stages = [
      { key: [provider], test: byProduct },
      { key: [provider, checkpoint.revision, precision, cpu.threads], test: byModel },
    ];
    for (const { key } of stages) {
      const known = await recallVerdict(key);
      if (known) return `${known}. That was found in the last day, and Check Devices makes auto try again`;
    }
    for (const { key, test } of stages) {
      // Any other fault comes quickly, and the user may be about to mend it.
      const reason = await test(provider).catch((error: unknown) => {
        if (error instanceof TrialEndedError) return describeFault(provider, error);
        throw error;
      });
      if (!reason) continue;
      await rememberVerdict(key, reason);
      return reason;
    }
    return undefined;
  };
}
