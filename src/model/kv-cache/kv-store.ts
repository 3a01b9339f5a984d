import type { ActivationEdit, Probe } from '../../decoding/activations';
import type { Graph, Value } from '../graph/builder';
import type { Feeds, Outputs } from '../runtime/session';

/** The memory of the KV cache: numbered slots, each holding one token's row of every buffer. Slot 0 holds zeros. */
export interface KVStore {
  readonly isOnDevice: boolean;
  /**
   * Adds to the graph the input for a buffer: its fed slots, as [past, width]. The host divides a buffer that has heads
   * into [past, sequences × heads, 1, headSize]. Graphs share a buffer by its name.
   */
  read(graph: Graph, buffer: KVBuffer): Value;
  /** Adds the outputs for all buffers. Returns the outputs that must stay on the device. */
  write(graph: Graph, buffers: readonly KVBuffer[]): string[];

  swap(first: number, second: number): void;
  /** Forgets the slots from this one on. */
  truncate(size: number): void;
  /** For a pass that sees the first `past` slots. */
  feeds(past: number): Promise<Feeds>;
  /** Puts a pass's rows after the last slot. */
  append(outputs: Outputs, rows: number): void;
  dispose(): Promise<void>;
}

/** The most tokens in one forward pass. */
export const MAX_ROWS = 128;

/** A token that takes part in a pass: as a row of it, or as an ancestor of one. */
export interface PassToken {
  readonly parent: PassToken | null;
  readonly position: number;
  /** Below `past`, its place among the cached tokens. Otherwise `past` plus its row within its sequence. */
  readonly column: number;
  /** Those that hold at its position. */
  readonly activationEdits: readonly ActivationEdit[];
}

/** Tokens of any number of branches that go through the blocks together. */
export interface ForwardPass {
  /** Each comes after its parent. */
  rows: readonly PassToken[];
  /** How many cached tokens are fed, for each sequence. Not all are a row's ancestors, or any token's. */
  past: number;
  /** 1 if the rows share the cache, or their number if each has its own copy. */
  sequences: number;
  /** The rows of a probe are one text's, and the cache does not take them. */
  probe?: Probe;
}

/** Something that the KV cache holds for each token, such as one layer's keys. */
export interface KVBuffer {
  name: string;
  width: number;
  type: KVType;
  /** If a row is divided into heads of this size. */
  headSize?: number;
  /** [rows, width]: this pass's share. */
  added?: Value;
  /** The fed slots and then that share, if the graph has joined them. */
  joined?: Value;
}

export type KVType = 'float32' | 'float16';

/** Halves are held as their bits. */
export type KVData = Float32Array | Uint16Array;

export function zerosOf(type: KVType, length: number): KVData {
  return type === 'float32' ? new Float32Array(length) : new Uint16Array(length);
}
