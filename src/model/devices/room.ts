// How much memory a model can have on a device, and at which precisions.
import { readFile } from 'node:fs/promises';
import { freemem, totalmem } from 'node:os';
import { isQuantisedFile } from '../../common/precision';
import type { Device, Precision } from '../../common/settings';
import type { NvidiaGpu } from '../../formats/device-report';
import { nvidiaGpus } from './nvidia';

/** Electron's allocator gives a process no more, and the runtime's weights come from it. */
const ELECTRON_CAP = 16 * 2 ** 30;

/** In bytes. */
export interface MemoryFacts {
  platform: NodeJS.Platform;
  isElectron: boolean;
  total: number;
  /** A container's share, or Infinity. */
  allowed: number;
  /** On Linux this counts the file cache too. */
  free: number;
  /** What this process holds. */
  own: number;
  /** What Linux can give beyond `free`: swap, and the cache of ZFS. */
  reserve: number;
  /** Of the largest NVIDIA GPU. That of any other is unknown. */
  gpu?: NvidiaGpu['memory'];
}

export interface Room {
  bytes: number;
  limitedBy: 'machine' | 'editor' | 'gpu';
}

/**
 * `free` is what can be had without swapping. `most` is all that could be had once the loaded models are gone, and
 * `beside` all that could be had while they stay.
 */
type Measure = 'free' | 'most' | 'beside';

export function hostFacts(): MemoryFacts {
  return {
    platform: process.platform,
    isElectron: process.versions.electron !== undefined,
    total: totalmem(),
    allowed: process.constrainedMemory() || Infinity,
    free: freemem(),
    own: process.memoryUsage.rss(),
    reserve: 0,
  };
}

export async function readMemoryFacts(device: Device): Promise<MemoryFacts> {
  const figure = async (path: string, pattern: RegExp): Promise<number> =>
    Number(pattern.exec(await readFile(path, 'utf8').catch(() => ''))?.[1] ?? 0);
  const [swap, zfs, gpus] = await Promise.all([
    figure('/proc/meminfo', /^SwapFree:\s+(\d+) kB/m),
    figure('/proc/spl/kstat/zfs/arcstats', /^size\s+\d+\s+(\d+)/m),
    device === 'cpu' ? [] : nvidiaGpus(),
  ]);
  const [gpu] = gpus.flatMap(({ memory }) => memory ?? []).sort((a, b) => b.totalBytes - a.totalBytes);
  return { ...hostFacts(), reserve: 1024 * swap + zfs, gpu };
}

/** What the process could have if nothing else ran. */
export function installedFor({ total, allowed, isElectron }: MemoryFacts): number {
  return Math.min(total, allowed, isElectron ? ELECTRON_CAP : Infinity);
}

export function roomFor(device: Device, facts: MemoryFacts, measure: Measure): Room {
  const machine = roomOnMachine(facts, measure);
  const cap = facts.isElectron ? ELECTRON_CAP - (measure === 'most' ? 0 : facts.own) : Infinity;
  const host: Room =
    cap < machine
      ? { bytes: Math.max(0, cap), limitedBy: 'editor' }
      : { bytes: machine, limitedBy: 'machine' };
  if (device === 'cpu') return host;
  const gpu = facts.gpu && (measure === 'free' ? facts.gpu.freeBytes : facts.gpu.totalBytes);
  // Only CUDA is sure to be on that GPU, and to be held to its memory.
  if (gpu !== undefined && (device === 'cuda' || gpu > host.bytes)) return { bytes: gpu, limitedBy: 'gpu' };
  return device === 'auto' ? host : { bytes: machine, limitedBy: 'machine' };
}

function roomOnMachine(
  { platform, total, allowed, free, own, reserve }: MemoryFacts,
  measure: Measure,
): number {
  // macOS counts its file cache as used, though it gives that up on demand.
  if (measure === 'free') return Math.min(allowed, platform === 'darwin' ? 0.75 * total : free);
  // macOS and Windows swap other programs out for as long as the disk lasts.
  if (platform !== 'linux') return total;
  return Math.min(allowed, free + (measure === 'most' ? own : 0)) + reserve;
}

/** Those worth suggesting, best first. `fileType` is a GGUF's. */
export function suitablePrecisions(
  fileType: string | undefined,
  device: Device,
  limitedBy: Room['limitedBy'],
): Precision[] {
  const isOnGpu = device === 'auto' ? limitedBy === 'gpu' : device !== 'cpu';
  const isQuantised = isQuantisedFile(fileType);
  return [
    ...(fileType === undefined ? [] : (['stored'] as const)),
    'fp32',
    ...(isOnGpu ? (['fp16'] as const) : []),
    ...(isQuantised ? [] : (['int8', 'int4'] as const)),
  ];
}
