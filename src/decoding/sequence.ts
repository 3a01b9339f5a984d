import type { Values } from '../formats/trace';
import { Distribution } from './distribution';
import type { Prefix } from './prefix';
import type { ThinkingPhase } from './tokenizer';

/** A text so far, with what the strategy remembers of it. Immutable, so that beams can share it. */
export interface SequenceState {
  prefix: Prefix;
  phase: ThinkingPhase;
  /** One for each logits processor of the strategy. */
  states: readonly unknown[];
}

/** What the chain made of one position, before any token is taken. */
export interface StepResult {
  /** The model's own. */
  raw: Distribution;
  /** After each stage. */
  stages: { label: string; p: Distribution }[];
  final: Distribution;
  /** Whether the token is a sample of `final`, rather than its top. */
  samples: boolean;
  layer: number;
  values: Values;
  choose(): number;
  /** Moves on by any token. `prefix` is the text with that token, if the caller has one already. */
  advance: (token: number, prefix?: Prefix) => SequenceState;
}
