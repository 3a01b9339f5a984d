// Short runs that show whether a device works, how right it is, and how fast.
import { InputError } from '../../common/errors';
import type { Precision } from '../../common/settings';
import { prefixesOf } from '../../decoding/prefix';
import type { TokenProfile } from '../../formats/device-report';
import { resolveCheckpoint } from '../checkpoint/resolve';
import { Graph } from '../graph/builder';
import { openModelRunner, type ModelRunner } from '../runtime/model-runner';
import { profileTokens } from '../runtime/profile';
import { openSession, type SessionOptions } from '../runtime/session';
import { openSource, type ModelSource } from '../source';

export interface DeviceProbe {
  /** In nats: the first layer's at every step, then the second's, and so on. */
  entropies: number[];
  stepMilliseconds: number;
}

export type TrialDevice = Pick<SessionOptions, 'provider' | 'threads'>;

export interface ModelTrial extends TrialDevice {
  /** Of a model that is on this machine. */
  id: string;
  precision: Precision;
  /** Only so many of the first blocks run. */
  blocks: number;
}

export interface DeviceTrials {
  /** The milliseconds that one large matrix product takes. It needs no model. */
  timeProduct: { request: TrialDevice; result: number };
  probeDevice: { request: ModelTrial; result: DeviceProbe };
  profileDevice: { request: ModelTrial; result: TokenProfile };
}

/** The engine's runs each trial in a process of its own, since a native call cannot be interrupted. */
export type TrialRunner = <Name extends keyof DeviceTrials>(
  name: Name,
  request: DeviceTrials[Name]['request'],
  limitMilliseconds: number,
) => Promise<DeviceTrials[Name]['result']>;

/** A trial passed its time limit, or its process crashed. */
export class TrialEndedError extends InputError {}

export const PROBE_STEPS = 5;
/** The first steps compile shaders and fill caches. */
const WARM_UP_STEPS = 2;
/** How far a device's entropies may be from the CPU's, in nats. Each rounds a quantised product its own way. */
export const PROBE_TOLERANCE: Record<Precision, number> = {
  fp32: 2e-3,
  fp16: 0.05,
  int8: 0.3,
  int4: 0.3,
  stored: 0.3,
};

const PRODUCT_SIZE = 512;
export const PRODUCT_OPERATIONS = 2 * PRODUCT_SIZE ** 3;
const PRODUCT_RUNS = 5;
/** After so long, a product has shown what it is. */
const PRODUCT_BUDGET_MS = 300;
/** Under 20 GFLOP/s, which is far below the weakest integrated GPU. */
const SOFTWARE_MS = 15;
const SOFTWARE_RATIO = 4;

export const TRIALS: {
  [Name in keyof DeviceTrials]: (
    request: DeviceTrials[Name]['request'],
  ) => Promise<DeviceTrials[Name]['result']>;
} = {
  timeProduct,
  probeDevice: (trial) => withSource(trial, (source) => probeSource(source, trial)),
  profileDevice: (trial) => withSource(trial, (source) => profileTokens(source, trial)),
};

/** From the milliseconds of `timeProduct`. */
export function seemsSoftware(gpu: number, cpu: number): boolean {
  return gpu > SOFTWARE_MS && gpu > SOFTWARE_RATIO * cpu;
}

/** The largest difference, in the layers that the reference has. NaN if any entropy is. */
export function entropyGap(entropies: readonly number[], reference: readonly number[]): number {
  return Math.max(...reference.map((entropy, index) => Math.abs(entropies[index] - entropy)));
}

export function firstBlocks<Source extends Pick<ModelSource, 'architecture'>>(
  source: Source,
  count: number,
): Source {
  return {
    ...source,
    architecture: { ...source.architecture, blocks: source.architecture.blocks.slice(0, count) },
  };
}

export async function probeSource(
  source: ModelSource,
  device: TrialDevice,
  signal?: AbortSignal,
): Promise<DeviceProbe> {
  const runner = await openModelRunner(source, { provider: device.provider, threads: device.threads });
  return probeRunner(runner, signal).finally(() => runner.dispose());
}

/** Generates a few fixed tokens, with the lens on. */
export async function probeRunner(runner: ModelRunner, signal?: AbortSignal): Promise<DeviceProbe> {
  const lensRequests = Array.from({ length: runner.layers }, (_, index) => ({ layer: index + 1 }));
  const ids = Array.from({ length: PROBE_STEPS }, (_, step) => (101 * (step + 1)) % runner.vocabularySize);
  const entropies = Array<number>(runner.layers * PROBE_STEPS);
  const times: number[] = [];
  for (const [step, prefix] of prefixesOf(ids).entries()) {
    const start = performance.now();
    const { lensOutputs } = await runner.predict({ prefix, lensRequests }, signal);
    times.push(performance.now() - start);
    lensOutputs.forEach(({ entropy }, layer) => (entropies[layer * PROBE_STEPS + step] = entropy));
  }
  return { entropies, stepMilliseconds: Math.min(...times.slice(WARM_UP_STEPS)) };
}

async function withSource<Result>(
  { id, precision, blocks }: ModelTrial,
  work: (source: ModelSource) => Promise<Result>,
): Promise<Result> {
  const source = await openSource(await resolveCheckpoint(id), precision, {});
  return work(firstBlocks(source, blocks)).finally(() => source.close());
}

async function timeProduct(device: TrialDevice): Promise<number> {
  const dims = [PRODUCT_SIZE, PRODUCT_SIZE];
  const data = new Float32Array(PRODUCT_SIZE ** 2).fill(1);
  const graph = new Graph();
  graph.output(
    'product',
    graph.op('MatMul', [graph.input('rows', 'float32', dims), graph.floats(data, dims)]),
  );
  const session = await openSession(graph, device);
  const time = async (): Promise<number> => {
    const start = performance.now();
    await session.run({ rows: { data, dims } });
    return performance.now() - start;
  };
  try {
    // The first compiles its shader.
    await time();
    const times = [await time(), await time()];
    while (times.length < PRODUCT_RUNS && Math.min(...times) < PRODUCT_BUDGET_MS) times.push(await time());
    return Math.min(...times);
  } finally {
    await session.release();
  }
}
