// What the machine's own tools say of its NVIDIA GPUs and libraries.
import { execFile } from 'node:child_process';
import type { NvidiaGpu } from '../../formats/device-report';

const LIMIT_MS = 5000;
const MIB = 2 ** 20;
/** The one library that comes with the driver. The rest come with CUDA. */
const DRIVER_LIBRARY = 'libcuda.so.1';

/** Empty if the program is missing, fails or hangs, as nvidia-smi does on a broken driver. */
function outputOf(program: string, args: string[]): Promise<string> {
  return new Promise((resolve) => {
    const options = { windowsHide: true, env: { ...process.env, LC_ALL: 'C' } };
    const child = execFile(program, args, options, (error, output) => {
      clearTimeout(timer);
      resolve(error ? '' : output);
    });
    const timer = setTimeout(() => {
      child.kill('SIGKILL');
      resolve('');
    }, LIMIT_MS);
  });
}

export async function nvidiaGpus(): Promise<NvidiaGpu[]> {
  const query = '--query-gpu=name,driver_version,memory.total,memory.free';
  return parseNvidiaGpus(await outputOf('nvidia-smi', [query, '--format=csv,noheader,nounits']));
}

export function parseNvidiaGpus(output: string): NvidiaGpu[] {
  return [...output.matchAll(/^(.+), ([\d.]+), (.+), (.+)$/gm)].map(([, name, driver, total, free]) => {
    const [totalBytes, freeBytes] = [total, free].map((mebibytes) => Number(mebibytes) * MIB);
    return { name, driver, ...(totalBytes > 0 && freeBytes >= 0 && { memory: { totalBytes, freeBytes } }) };
  });
}

/** The runtime says only that the provider failed to load, so the system's loader is asked why. */
export async function whatProviderLacks(provider: string): Promise<string | undefined> {
  return describeMissingLibraries(await outputOf('ldd', [provider]));
}

/** A sentence that names them and says where they come from, given what `ldd` printed. */
export function describeMissingLibraries(ldd: string): string | undefined {
  const missing = [...new Set([...ldd.matchAll(/^\s*(\S+) => not found/gm)].map(([, name]) => name))];
  if (missing.length === 0) return undefined;
  const steps = [
    missing.includes(DRIVER_LIBRARY) && "NVIDIA's driver",
    missing.some((name) => name !== DRIVER_LIBRARY) && 'CUDA 13, with its libraries on LD_LIBRARY_PATH',
  ];
  return `The CUDA provider cannot find ${missing.join(', ')}. Install ${steps.filter(Boolean).join(' and ')}`;
}
