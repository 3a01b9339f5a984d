// All that the rest of the model layer knows of a checkpoint's file format.
import type { Definition } from '../tokenizer/definition';
import type { TokenizerSettings } from '../tokenizer/settings';
import type { Weights } from './weights';

/** Each call reads the files again. Whatever their format, the answers are in the terms of Transformers. */
export interface CheckpointReader {
  /** The folder or file that it reads. */
  readonly path: string;
  /** With the keys of a config.json. */
  readConfig(): Promise<unknown>;
  /** For a GGUF file, llama.cpp's name for its mix of types, such as Q4_K_M. */
  readFileType?(): Promise<string>;
  readTokenizer(): Promise<TokenizerData>;
  /** The caller closes the weights. */
  openWeights(): Promise<{ weights: Weights; guard: WeightsGuard }>;
}

export interface TokenizerData {
  /** With the keys of a tokenizer.json. */
  definition: Definition;
  /** The special tokens and the chat template. */
  settings: TokenizerSettings;
}

/** A loaded model goes on reading its files, so a write to them would mix new weights with old ones. */
export interface WeightsGuard {
  /** Throws if the checkpoint has left its revision. While no file changes, it costs a `stat` for each. */
  check(): Promise<void>;
  /** True once a check has failed. The model must then be loaded again, even if its files are put back. */
  hasFailed(): boolean;
}
