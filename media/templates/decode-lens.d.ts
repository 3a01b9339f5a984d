// The public types of a custom stage. This file imports nothing, so that it can be copied beside one.

/** What one layer predicts, read through the final norm and the head. */
export interface LensLayer {
  /** From 1. */
  readonly layer: number;
  /** In nats. */
  readonly entropy: number;
  /** The ten likeliest tokens, likeliest first. */
  readonly topIds: readonly number[];
  /** Any token's natural log-probability at this layer. */
  logprob(id: number): number;
}

export type ParameterValues = Record<string, number | boolean | string>;

/** One step of a generation, as a stage sees it. */
export interface Step<Values extends ParameterValues = ParameterValues> {
  /**
   * One for each token id, as the earlier stages left them. Change them in place; -Infinity cuts a token.
   * If every token is cut, the one that was likeliest stays.
   */
  readonly logits: Float32Array;
  /** Layer 1 first and the final layer last. Empty if the stage sets `lens: false`. */
  readonly lens: readonly LensLayer[];
  /** Every token id so far, the prompt's included. */
  readonly history: readonly number[];
  /** The end of `history` that follows the prompt. */
  readonly generated: readonly number[];
  /** The values in the spec, or else the defaults. */
  readonly parameters: Values;
  /** The ids that end a generation. */
  readonly endTokens: readonly number[];

  /** The softmax of `logits` as they are now. */
  probabilities(): Float32Array;
  /** The ids of a text, with no special token added. */
  encode(text: string): number[];
  /** The text of one token. */
  label(id: number): string;
  /** Uniform between 0 and 1. The same seed and position give the same numbers. */
  random(): number;
  /** Stores a value with this token. Those named in `signals` are drawn as tracks under the text. */
  record(key: string, value: number | boolean | string): void;
}

export type CustomParameter<Value> = { summary?: string } & (Value extends number
  ? { default: number; min?: number; max?: number; integer?: boolean }
  : Value extends boolean
    ? { default: boolean }
    : { default: string });

/**
 * The default export of a stage module. It goes wherever a cut or a reshape stage can, as in
 * `temperature:0.7+my-stage:2+greedy`.
 */
export interface CustomStage<Values extends ParameterValues = ParameterValues> {
  /** Its name in a spec: lower-case letters, digits and hyphens. */
  name: string;
  summary?: string;
  /** The first one's key may be left out of a spec. */
  parameters?: { [Key in keyof Values]: CustomParameter<Values[Key]> };
  signals?: Record<string, { label?: string; summary?: string; unit?: string }>;
  /** Set to false if `apply` does not read the lens, so that runs without one stay fast. */
  lens?: boolean;
  /**
   * Synchronous. Branches and beams call it in any order, so derive what it needs from the step and keep
   * nothing between calls.
   */
  apply(step: Step<Values>): void;
}
