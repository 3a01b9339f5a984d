import type { Revised } from '../../common/revision';
import type { Fit } from '../../formats/fit';
import type { ConfigCheck } from '../hub/contents';
import type { CheckpointReader } from './reader';

/** A model's published files, on this machine. */
export interface Checkpoint extends Revised {
  /** As the user named it. */
  id: string;
  /** The hub's commit, or for a folder or a GGUF file a digest of every byte of its files. */
  revision: string;
  /** Of the whole model's files. Those of a LoRA or an adapter are not among them. */
  reader: CheckpointReader;
  demo: boolean;
  /** The whole model, if this one is that with a LoRA or an adapter. */
  base?: Checkpoint;
  /** The folder of a PEFT LoRA. */
  lora?: string;
  /** One of our adapters. `fittedOn` is the same checkpoint without it. */
  adapter?: { folder: string; fit: Fit; fittedOn: Checkpoint };
}

export interface ResolveOptions {
  /** Comes before HF_TOKEN and the token file. */
  hubToken?: string;
  /** Sees config.json, or what a GGUF's header says in its terms, before any weights are fetched, and throws to refuse the model. */
  checkConfig?: ConfigCheck;
}

export interface CheckpointPlan {
  config: unknown;
  /** What is still to be fetched: 0 for a model that is on this machine. */
  downloadBytes: number;
  weightBytes: number;
  /** For a GGUF file, as `CheckpointReader.readFileType` gives it. */
  fileType?: string;
}
