export const DEVICES = ['auto', 'cpu', 'webgpu', 'cuda', 'dml', 'coreml'] as const;
/** `stored` runs a GGUF file's weights as they are in the file. */
export const PRECISIONS = ['fp32', 'fp16', 'int8', 'int4', 'stored'] as const;
/** `final` leaves the lens off: only the model's own output is measured. */
export const LAYER_CHOICES = ['all', 'final'] as const;

export type LayerChoice = (typeof LAYER_CHOICES)[number];
export type Device = (typeof DEVICES)[number];
export type Precision = (typeof PRECISIONS)[number];

/** Which model to run, and how. */
export interface ModelChoice {
  /** A hub name, a folder, a GGUF file or its name, or a built-in name such as builtin:sums. */
  id: string;
  device: Device;
  precision: Precision;
}

/** A tuned or a Jacobian lens to measure the layers through. */
export interface LensChoice {
  /** Or a published lens's file. */
  folder: string;
  /** A published lens of another shape than the model's is left off, and not refused. */
  ifItFits?: boolean;
  /** Layer-choosing strategies read through it too. Their papers use the plain lens. */
  steers?: boolean;
  /** If given, a folder that now holds another lens is refused. */
  revision?: string;
}

export const DEFAULT_MODEL: ModelChoice = { id: 'openai-community/gpt2', device: 'auto', precision: 'fp32' };
/** It comes with Decode Lens. */
export const DEMO_MODEL = 'builtin:sums';
/** What is offered in one click to someone who has no chat model. */
export const SMALL_CHAT_MODEL = { id: 'HuggingFaceTB/SmolLM2-135M-Instruct', bytes: 270e6 } as const;
export const DEFAULT_STRATEGY = 'greedy';
export const DEFAULT_SEED = 0;
export const DEFAULT_MAX_TOKENS = 64;

/** For help texts and file pickers. It stands here so that they need not load the readers. */
export const DATA_SET_FORMATS = 'JSONL, JSON, CSV, TSV or plain text, also gzipped; Parquet, Arrow or xlsx';
