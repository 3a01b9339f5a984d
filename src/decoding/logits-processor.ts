import type { Token, Values } from '../formats/trace';
import type { Distribution } from './distribution';
import type { LensOutput, LensRequest } from './language-model';
import type { Prefix, SoftToken } from './prefix';
import type { ThinkingPhase } from './tokenizer';

/** One position, as a stage sees it. */
export interface ProcessorStep<State = unknown> {
  readonly prefix: Prefix;
  /** Every token id so far, the prompt's included. */
  readonly history: readonly number[];
  readonly promptLength: number;
  /** Whether a <think> is open. */
  readonly thinking: boolean;
  /** The token is already known, and only `remember` matters: a costly pick may be skipped. */
  readonly rebuilding: boolean;
  readonly signal?: AbortSignal;
  readonly state: State;

  /** The answer to one of the processor's own `lensRequests`. */
  lensOutput(lensRequest: LensRequest): LensOutput;
  /** What this stage would receive if the cut stages before it were left out. */
  uncut(): Promise<Distribution>;
  /** The prefix with one more token. The winner's is used again, so a look-ahead is not wasted. */
  child(id: number): Prefix;
  /** This stage's next coin flip, between 0 and 1. */
  random(): number;
  /** The token's sampling noise. */
  gumbel(id: number): number;
  record(values: Values): void;
  /** Gives the next step's state, once the token is known. It may be one that this stage has cut. */
  remember(next: (token: number) => State): void;
  /** Names the layer whose logits are used. */
  useLayer(layer: number): void;
  /** Ends this step with the top token rather than a sample. */
  pickTop(): void;
  /** Feeds the model this soft token in place of the picked token. */
  feed(softToken: SoftToken): void;
}

/** A run that has ended, as a stage sees it. The strategy chose at least one of its tokens. */
export interface FinishedRun extends Pick<ProcessorStep, 'history' | 'promptLength'> {
  /** The new tokens. `history` holds only those before them. */
  readonly tokens: readonly Token[];
  /** The phases of thinking in which the strategy chose a token. */
  readonly phases: ReadonlySet<ThinkingPhase>;
}

/**
 * A logits processor, as in Transformers: a stage with its arguments, which turns one distribution into another.
 * Branches and beams share it, so all that it keeps goes in its state.
 */
export interface LogitsProcessor<State = unknown> {
  lensRequests?: readonly LensRequest[];
  /** Some of `lensRequests`, final layer first. The valley among them gets its logits. */
  valley?: readonly LensRequest[];
  /** The state at the first generated token. A processor without one is stateless. */
  initial?: State;
  /** Whether it may call `feed`. */
  feedsSoftTokens?: boolean;
  apply(p: Distribution, step: ProcessorStep<State>): Distribution | Promise<Distribution>;
  /** A sentence for the run's notes, if the stage did not do there what its name promises. */
  noteOn?(run: FinishedRun): string | undefined;
}
