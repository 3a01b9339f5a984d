// Sets up ONNX Runtime's CUDA provider in the user's cache, and removes it again.
import { copyFile, mkdir, readdir, readFile, rename, rm, stat } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';
import { unzipSync } from 'fflate';
import { InputError } from '../../common/errors';
import type { ProgressOptions } from '../../common/progress';
import { explainFault } from '../../files/faults';
import { withLock } from '../../files/lock';
import { writeAtomically } from '../../files/write';
import type { CudaStatus } from '../../formats/device-report';
import { nvidiaGpus, whatProviderLacks } from './nvidia';
import { fetchWheel, packageIndex, type Wheel } from './package-index';
import { gpusOn } from './platform';
import { forgetVerdicts } from './remembered';
import {
  CUDA_PROVIDER,
  cudaFolder,
  cudaProviderIn,
  installedRuntime,
  NATIVE_FOLDER,
  runtimeCopy,
} from './runtime-folder';

/** Its version must be the runtime's. The provider is the same for every version of Python, and uses none. */
export const CUDA_WHEEL: Wheel = {
  project: 'onnxruntime-gpu',
  file: 'onnxruntime_gpu-1.31.1-cp311-cp311-manylinux_2_28_x86_64.whl',
  bytes: 255_560_985,
  sha256: 'e26c475fe361b2015f45b4b824bd13f0bb20204e59b62814e6f0acd5f3d491a6',
};
const DISK_BYTES = 333e6;
const FROM_WHEEL = [
  `onnxruntime/capi/${CUDA_PROVIDER}`,
  'onnxruntime/capi/libonnxruntime_providers_shared.so',
  'onnxruntime/LICENSE',
  'onnxruntime/ThirdPartyNotices.txt',
];

/** Makes no request. */
export async function cudaStatus(): Promise<CudaStatus> {
  if (!gpusOn(process).includes('cuda'))
    throw new InputError('CUDA runs only on Linux x64. On this system, use the device auto or webgpu.');
  const provider = cudaProviderIn(runtimeCopy());
  const lacks = provider
    ? await whatProviderLacks(provider)
    : (await nvidiaGpus()).length === 0 && 'nvidia-smi shows no NVIDIA GPU on this machine';
  return {
    isSetUp: provider !== undefined,
    folder: cudaFolder(),
    file: CUDA_WHEEL.file,
    index: packageIndex().host,
    downloadBytes: CUDA_WHEEL.bytes,
    diskBytes: DISK_BYTES,
    ...(lacks && { lacks: `${lacks}.` }),
  };
}

/** The copy appears whole or not at all. Only a download that can be resumed outlasts a failure. */
export function setUpCuda(callbacks: ProgressOptions, wheel = CUDA_WHEEL): Promise<CudaStatus> {
  return inCudaFolder(callbacks, async () => {
    if (cudaProviderIn(runtimeCopy())) return;
    const [download, draft] = [wheel.file, 'draft'].map((name) => join(cudaFolder(), name));
    await mkdir(cudaFolder(), { recursive: true });
    await fetchWheel(wheel, download, callbacks);
    try {
      callbacks.progress?.({ message: 'Unpacking the CUDA provider' });
      await remove(draft);
      await copyRuntime(draft);
      const files = unzipSync(await readFile(download), { filter: ({ name }) => FROM_WHEEL.includes(name) });
      for (const name of FROM_WHEEL)
        await writeAtomically(join(draft, NATIVE_FOLDER, basename(name)), files[name]);
      await remove(runtimeCopy());
      await rename(draft, runtimeCopy());
    } finally {
      await Promise.all([download, draft].map(remove));
    }
  });
}

/** Of every version, with any unfinished download. */
export function removeCuda(callbacks: ProgressOptions): Promise<CudaStatus> {
  return inCudaFolder(callbacks, () => remove(cudaFolder()));
}

async function inCudaFolder(callbacks: ProgressOptions, work: () => Promise<void>): Promise<CudaStatus> {
  try {
    await mkdir(dirname(cudaFolder()), { recursive: true });
    await withLock(cudaFolder(), work, callbacks);
  } catch (error) {
    throw explainFault(error, 'write', cudaFolder());
  }
  await forgetVerdicts();
  return cudaStatus();
}

function remove(path: string): Promise<void> {
  return rm(path, { recursive: true, force: true });
}

async function copyRuntime(copy: string): Promise<void> {
  const runtime = installedRuntime();
  const native = ['libonnxruntime.so.1', 'onnxruntime_binding.node'].map((name) => join(NATIVE_FOLDER, name));
  for (const part of ['package.json', 'dist', ...native])
    await copyTree(join(runtime, part), join(copy, part));
  // Its main file is dist/cjs/index.js.
  const common = join(createRequire(join(runtime, 'package.json')).resolve('onnxruntime-common'), '../../..');
  for (const part of ['package.json', 'dist/cjs'])
    await copyTree(join(common, part), join(copy, 'node_modules/onnxruntime-common', part));
}

/** Node's `cp` would make the folders of a read-only install read-only here too. */
async function copyTree(from: string, to: string): Promise<void> {
  if ((await stat(from)).isDirectory()) {
    for (const name of await readdir(from)) await copyTree(join(from, name), join(to, name));
  } else {
    await mkdir(dirname(to), { recursive: true });
    await copyFile(from, to);
  }
}
