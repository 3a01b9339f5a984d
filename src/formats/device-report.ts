// What Check Devices and Set Up CUDA tell the user.
import type { Device, Precision } from '../common/settings';

/** Each is the mean over the generated tokens, with the lens on at every layer. */
export interface TokenProfile {
  /** Null where the runtime records none: only WebGPU does, on a driver that has timestamp queries. */
  dispatches: number | null;
  /** Operators that ran on the GPU. One may take no dispatch, or many. */
  gpuOperators: number;
  /** The graphs' results, and the copies that the runtime makes for operators on the CPU. */
  bytesReadBack: number;
  /** By type. */
  cpuOperators: Record<string, number>;
}

export interface NvidiaGpu {
  name: string;
  driver: string;
  /** Absent for a GPU that shares the machine's memory. */
  memory?: { totalBytes: number; freeBytes: number };
}

/** A device that fails on the way keeps the figures that were measured before. */
export interface DeviceCheck {
  device: Exclude<Device, 'auto'>;
  /** Whether it ran the model. */
  loads: boolean;
  fault?: string;
  /** Of one matrix product at fp32. */
  gflops?: number;
  /** That product was so slow that the adapter is probably software. */
  seemsSoftware?: boolean;
  /** The largest difference from the CPU's entropies in the first `layers` layers, in nats. */
  agreement?: { gap: number; tolerance: number; agrees: boolean; layers: number; precision: Precision };
  tokensPerSecond?: number;
  profile?: TokenProfile;
}

export interface DeviceReport {
  versions: { decodeLens: string; onnxRuntime: string; node: string; electron?: string; editor?: string };
  system: {
    os: string;
    processor: string;
    threads: number;
    totalBytes: number;
    availableBytes: number;
    nvidia: NvidiaGpu[];
  };
  model: { id: string; precision: Precision; layers: number };
  devices: DeviceCheck[];
}

export interface CudaStatus {
  isSetUp: boolean;
  folder: string;
  /** The wheel that holds the provider, and the package index that it comes from. */
  file: string;
  index: string;
  downloadBytes: number;
  diskBytes: number;
  /** A sentence on what this machine still needs for CUDA, if anything. */
  lacks?: string;
}
