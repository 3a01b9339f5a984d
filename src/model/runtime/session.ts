import { createRequire } from 'node:module';
import { availableParallelism, release } from 'node:os';
import type { InferenceSession, Tensor } from 'onnxruntime-node';
import { InputError, messageOf } from '../../common/errors';
import type { Device } from '../../common/settings';
import { gpusOn, runtimeRemedy } from '../devices/platform';
import { cudaProviderIn, runtimeCopy } from '../devices/runtime-folder';
import type { ElementType, Graph } from '../graph/builder';
import { signedProductOverflows } from './signed-product';

export type Provider = Exclude<Device, 'auto'>;

export interface Feed {
  /** A Uint16Array holds 16-bit floats. */
  data: Float32Array | Uint16Array | Int32Array | BigInt64Array;
  dims: readonly number[];
}
export type Feeds = Record<string, Feed | Tensor>;
export type Outputs = Record<string, Tensor>;

export interface SessionOptions {
  provider: Provider;
  threads: number;
  /** The start of a path for the runtime's own record of every operator that it ran, and where. */
  profile?: string;
  /** Told after each run how many bytes of results it brought to the host. */
  onResults?: (bytes: number) => void;
}

export interface Session {
  /** The runtime does not copy the feeds: leave them alone until it answers. */
  run(feeds: Feeds, outputs?: readonly string[]): Promise<Outputs>;
  release(): Promise<void>;
}

type Runtime = typeof import('onnxruntime-node');

/** Below this many weights, waking a second thread costs more than it saves. */
const SMALL_MODEL = 2e6;

export function threadsFor(weights: number): number {
  const asked = Number(process.env.DECODE_LENS_THREADS);
  if (Number.isInteger(asked) && asked > 0) return asked;
  // Two logical processors of one core share its arithmetic and its path to memory.
  const processors = availableParallelism();
  return weights < SMALL_MODEL ? 1 : Math.max(Math.min(processors, 4), processors >> 1);
}

let loadedRuntime: Runtime | undefined;

async function loadRuntime(): Promise<Runtime> {
  process.env.ORT_DISABLE_TELEMETRY = '1';
  // CUDA would round every fp32 product's inputs to 10 bits, and the binding has no option against that.
  process.env.NVIDIA_TF32_OVERRIDE = '0';
  try {
    loadedRuntime ??= loadCopyWithCuda() ?? (await import('onnxruntime-node'));
    // Every failure reaches the caller as an exception; the log would only repeat it on the terminal.
    loadedRuntime.env.logLevel = 'fatal';
    return loadedRuntime;
  } catch (error) {
    const [cause, remedy] = [messageOf(error).split('\n')[0], runtimeRemedy(process, release())];
    throw new InputError(`ONNX Runtime could not be loaded (${cause}). ${remedy}, then try again.`);
  }
}

/** A damaged copy must not take the CPU with it. */
function loadCopyWithCuda(): Runtime | undefined {
  if (!gpusOn(process).includes('cuda') || !cudaProviderIn(runtimeCopy())) return undefined;
  try {
    return createRequire(__filename)(runtimeCopy()) as Runtime;
  } catch {
    return undefined;
  }
}

/** `onDevice` names the outputs that stay on a WebGPU device. */
export async function openSession(
  graph: Graph,
  { provider, threads, profile, onResults }: SessionOptions,
  onDevice: readonly string[] = [],
): Promise<Session> {
  const runtime = await loadRuntime();
  const { bytes, folder } = graph.serialise();
  const options: InferenceSession.SessionOptions = {
    executionProviders: [provider],
    intraOpNumThreads: threads,
    logSeverityLevel: 4,
    // Shapes change with every call, so a recorded plan of allocations is never used again.
    enableMemPattern: false,
    ...(profile && { enableProfiling: true, profileFilePrefix: profile }),
    ...(onDevice.length > 0 && {
      preferredOutputLocation: Object.fromEntries(onDevice.map((name) => [name, 'gpu-buffer' as const])),
    }),
    extra: {
      session: {
        // Sessions take turns on the same cores, so an idle one must not keep them busy.
        force_spinning_stop: '1',
        set_denormal_as_zero: '1',
        ...((await signedProductOverflows(runtime)) && { x64quantprecision: '1' }),
        ...(folder && { model_external_initializers_file_folder_path: folder }),
      },
    },
  };
  const session = await runtime.InferenceSession.create(bytes, options);
  function tensorOf(feed: Feed | Tensor): Tensor {
    if ('type' in feed) return feed;
    const { data, dims } = feed;
    return new runtime.Tensor(typeOf(data) as 'float32', data as Float32Array, dims);
  }
  return {
    async run(feeds, outputs = session.outputNames) {
      const tensors: Outputs = {};
      for (const name in feeds) tensors[name] = tensorOf(feeds[name]);
      const results = await session.run(tensors, outputs);
      onResults?.(bytesOnHost(results));
      return results;
    },
    release() {
      if (profile) session.endProfiling();
      return session.release();
    },
  };
}

function typeOf(data: Feed['data']): ElementType {
  if (data instanceof Float32Array) return 'float32';
  if (data instanceof Uint16Array) return 'float16';
  return data instanceof Int32Array ? 'int32' : 'int64';
}

function bytesOnHost(results: Outputs): number {
  return Object.values(results)
    .filter(({ location }) => location === 'cpu')
    .reduce((sum, { data }) => sum + (data as ArrayBufferView).byteLength, 0);
}
