// What generating a token asks of a device, from ONNX Runtime's own profile.
import { mkdtemp, readdir, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { prefixesOf } from '../../decoding/prefix';
import type { TokenProfile } from '../../formats/device-report';
import type { ModelSource } from '../source';
import { openModelRunner } from './model-runner';
import type { SessionOptions } from './session';

/** The runtime writes one `Node` event for each operator, and WebGPU one `Api` event for each dispatch. */
export interface ProfileEvent {
  cat: string;
  args?: { op_name?: string; provider?: string; output_size?: string; cache_key?: string };
}

const PROFILED_TOKENS = 2;

/** The profile lacks the copies of a graph's results, so `resultBytes` gives their size. */
export function summariseProfile(
  events: readonly ProfileEvent[],
  resultBytes: number,
  tokens: number,
): TokenProfile {
  let [dispatches, gpuOperators, bytes] = [0, 0, resultBytes];
  const onCpu = new Map<string, number>();
  for (const { cat, args: { op_name: type = '', provider, output_size, cache_key } = {} } of events) {
    if (cat === 'Api' && cache_key !== undefined) dispatches++;
    if (cat !== 'Node' || !provider || type === 'MemcpyFromHost') continue;
    if (type === 'MemcpyToHost') bytes += Number(output_size);
    else if (provider === 'CPUExecutionProvider') onCpu.set(type, (onCpu.get(type) ?? 0) + 1);
    else gpuOperators++;
  }
  return {
    dispatches: dispatches > 0 ? dispatches / tokens : null,
    gpuOperators: gpuOperators / tokens,
    bytesReadBack: bytes / tokens,
    cpuOperators: Object.fromEntries([...onCpu].map(([type, count]) => [type, count / tokens])),
  };
}

/** Opens the model on the device, and asks of it what Generate asks for each token. */
export async function profileTokens(source: ModelSource, options: SessionOptions): Promise<TokenProfile> {
  const folder = await mkdtemp(join(tmpdir(), 'decode-lens-profile-'));
  try {
    let resultBytes = 0;
    const runner = await openModelRunner(source, {
      ...options,
      profile: join(folder, 'run'),
      onResults: (bytes) => (resultBytes += bytes),
    });
    const { layers } = runner;
    const lensRequests = Array.from({ length: layers }, (_, index) => ({
      layer: index + 1,
      logits: index + 1 === layers,
    }));
    try {
      for (const prefix of prefixesOf(Array<number>(PROFILED_TOKENS).fill(0)))
        await runner.predict({ prefix, lensRequests });
    } finally {
      // The runtime writes a session's profile as it is released.
      await runner.dispose();
    }
    const texts = await Promise.all(
      (await readdir(folder)).map((name) => readFile(join(folder, name), 'utf8')),
    );
    const events = texts.flatMap((text) => JSON.parse(text) as ProfileEvent[]);
    return summariseProfile(events, resultBytes, PROFILED_TOKENS);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
