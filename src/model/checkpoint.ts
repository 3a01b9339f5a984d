import type { Fit } from '../trace/fit-schema';
import type { Revised } from '../trace/revision';

/** A model's published files, on this machine. */
export interface Checkpoint extends Revised {
  /** As the user named it. */
  id: string;
  /** The hub's commit, or for a folder a digest of every byte of its files. */
  revision: string;
  /** Of a snapshot in the Hugging Face cache. It is the revision too, unless the snapshot was edited. */
  commit?: string;
  /** Holds config.json, the tokenizer and the safetensors, perhaps as symbolic links. */
  folder: string;
  demo: boolean;
  /** The whole model, if this one is that with a LoRA or an adapter. `folder` is then the base's. */
  base?: Checkpoint;
  /** The folder of a PEFT LoRA. */
  lora?: string;
  adapter?: { folder: string; fit: Fit };
}

export interface Progress {
  message: string;
  /** In any one unit; both are absent when the amount of work is unknown. */
  done?: number;
  total?: number;
}

export interface LoadHooks {
  signal?: AbortSignal;
  progress?: (progress: Progress) => void;
  log?: (line: string) => void;
}
