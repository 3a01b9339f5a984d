// Where ONNX Runtime lies. It looks for its CUDA provider only beside itself, and an install may be read-only or be
// replaced by an update. So setting up CUDA makes a copy of the runtime in the user's cache, with the provider.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { dependencies } from '../../../package.json';
import { inUserCache } from '../hub/environment';

export const RUNTIME_VERSION = dependencies['onnxruntime-node'];
/** Within the runtime's package. */
export const NATIVE_FOLDER = 'bin/napi-v6/linux/x64';
export const CUDA_PROVIDER = 'libonnxruntime_providers_cuda.so';

export function installedRuntime(): string {
  return dirname(createRequire(__filename).resolve('onnxruntime-node/package.json'));
}

/** It holds a copy for each version of the runtime, and a download that is under way. */
export function cudaFolder(): string {
  return inUserCache('cuda');
}

export function runtimeCopy(): string {
  return join(cudaFolder(), `onnxruntime-${RUNTIME_VERSION}`);
}

export function cudaProviderIn(runtime: string): string | undefined {
  const path = join(runtime, NATIVE_FOLDER, CUDA_PROVIDER);
  return existsSync(path) ? path : undefined;
}

/** In the copy, or where the runtime's own install script puts it. */
export function findCudaProvider(): string | undefined {
  return cudaProviderIn(runtimeCopy()) ?? cudaProviderIn(installedRuntime());
}
