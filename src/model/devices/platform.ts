// What each operating system offers, and what to say when the runtime or a device fails on it.
import { messageOf } from '../../common/errors';
import type { Device } from '../../common/settings';

export type Gpu = Exclude<Device, 'auto' | 'cpu'>;

export interface Platform {
  platform: NodeJS.Platform;
  arch: string;
}

/** The providers in each build of the runtime, best first. */
const GPUS: Record<string, Gpu[] | undefined> = {
  'linux-x64': ['cuda', 'webgpu'],
  'win32-x64': ['webgpu', 'dml'],
  'win32-arm64': ['webgpu', 'dml'],
  'darwin-arm64': ['webgpu', 'coreml'],
};

export const GPU_NEEDS: Record<Gpu, string> = {
  webgpu: 'It needs Linux x64, Windows or Apple silicon, and a GPU with a current driver',
  cuda: 'It needs Linux x64, an NVIDIA GPU with its driver, and CUDA 13',
  dml: 'It needs Windows and a GPU with a Direct3D 12 driver',
  coreml: 'It needs a Mac with Apple silicon',
};

/** The kernel of macOS 14. */
const OLDEST_DARWIN = 23;
const LONGEST_CAUSE = 300;

export function gpusOn({ platform, arch }: Platform): Gpu[] {
  return GPUS[`${platform}-${arch}`] ?? [];
}

/** Core ML recompiles for every shape, so it must be asked for. */
export function gpusForAuto(platform: Platform): Gpu[] {
  return gpusOn(platform).filter((gpu) => gpu !== 'coreml');
}

/** Linux shows whether there is a GPU at all, which spares `auto` a trial. */
export function maybePresent(
  gpu: Gpu,
  { platform, env }: Pick<NodeJS.Process, 'platform' | 'env'>,
  exists: (path: string) => boolean,
): boolean {
  if (platform !== 'linux') return true;
  // The second is WSL's.
  if (['/dev/nvidiactl', '/dev/dxg'].some(exists)) return true;
  return (
    gpu === 'webgpu' && (exists('/dev/dri/renderD128') || !!(env.VK_DRIVER_FILES || env.VK_ICD_FILENAMES))
  );
}

/** The way out when the runtime itself does not load. `release` is the kernel's. */
export function runtimeRemedy({ platform, arch }: Platform, release: string): string {
  if (platform === 'win32') return 'Install the latest Microsoft Visual C++ Redistributable';
  if (platform === 'darwin' && arch !== 'arm64')
    return 'On a Mac it needs Apple silicon. If you have that, install the arm64 build of VS Code or Node';
  if (platform === 'darwin' && parseInt(release) < OLDEST_DARWIN)
    return 'It needs macOS 14 or later. Update macOS';
  return `Install the build of Decode Lens for ${platform}-${arch}`;
}

/** The runtime's reason, without the place in its source that comes first. */
export function runtimeCause(error: unknown): string {
  const message = messageOf(error);
  // CUDA's comes between a long C++ signature and the machine's name.
  const ofCuda = /\bCU[A-Z]+ failure \d+: [^;]+/.exec(message)?.[0];
  const reason = ofCuda ?? message.replace(/^.* was false\. /s, '');
  return reason.replace(/\s+/g, ' ').trim().slice(0, LONGEST_CAUSE);
}

export function lacksHalfPrecision(error: unknown): boolean {
  return /requires f16/.test(messageOf(error));
}
