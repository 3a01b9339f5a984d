import type { Grid } from '../trace/grid';
import type { Token, Values } from '../trace/schema';
import type { Arguments, Parameter, StageCall, StageDescription } from './description';
import type { Distribution } from './distribution';
import type { LanguageModel, Reading, View } from './language-model';
import type { Blend, Prefix } from './prefix';
import type { Search } from './search';
import type { Part } from './thinking';
import type { Tokenizer } from './tokenizer';

export interface ModelPair {
  model: LanguageModel;
  tokenizer: Tokenizer;
}

/** What a strategy is made for, and what some stages need beside the model. */
export interface Kit extends ModelPair {
  /** The caller checks that it is this model's. */
  grid?: Grid;
  /** Custom stages, offered after the catalogue's. */
  stages?: readonly Stage[];
  /** Opens a second model by name. The caller keeps and disposes of it. */
  openModel?: (id: string) => Promise<ModelPair>;
}

export interface Setup extends Kit {
  /** The stages before this one. */
  earlier: readonly StageCall[];
  /** Adds a sentence to every run of the strategy. */
  note: (sentence: string) => void;
}

/** One position, as a stage sees it. */
export interface Step<State = unknown> {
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

  /** Of one of the operation's own `views`. */
  reading(view: View): Reading;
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
  /** Feeds the model this blend in place of the picked token. */
  feed(blend: Blend): void;
}

/** A run that has ended, as a stage sees it. The strategy chose at least one of its tokens. */
export interface FinishedRun extends Pick<Step, 'history' | 'promptLength'> {
  /** The new tokens. `history` holds only those before them. */
  readonly tokens: readonly Token[];
  /** The parts of the text in which the strategy chose a token. */
  readonly parts: ReadonlySet<Part>;
}

/** A stage with its arguments. Branches and beams share it, so all that it keeps goes in its state. */
export interface Operation<State = unknown> {
  views?: readonly View[];
  /** Some of `views`, final layer first. The valley among them gets its logits. */
  valley?: readonly View[];
  /** The state at the first generated token. An operation without one is stateless. */
  initial?: State;
  /** Whether it may call `feed`. */
  blends?: boolean;
  apply(p: Distribution, step: Step<State>): Distribution | Promise<Distribution>;
  /** A sentence for the run's notes, if the stage did not do there what its name promises. */
  noteOn?(run: FinishedRun): string | undefined;
}

/** Takes over from the stages before it once </think> is written. */
export interface Handover {
  answer: Operation;
}

/** A search that scores the tokens itself is an operation too. */
type Created = Operation | Search | Handover;

export interface Stage extends StageDescription {
  create(args: Arguments, setup: Setup): Created | Promise<Created>;
}

type Keyless<Each> = Each extends unknown ? Omit<Each, 'key'> : never;
export type Field = Keyless<Parameter>;

type ValuesOf<Fields extends Record<string, Field>> = {
  [Key in keyof Fields]: {
    number: number;
    boolean: boolean;
    choice: string;
    text: string;
  }[Fields[Key]['type']];
};

interface Definition<Fields extends Record<string, Field>> extends Omit<StageDescription, 'parameters'> {
  parameters: Fields;
  create(args: ValuesOf<Fields>, setup: Setup): Created | Promise<Created>;
}

/** Declares a stage. `create` gets its arguments typed, checked and with the defaults filled in. */
export function defineStage<Fields extends Record<string, Field>>(definition: Definition<Fields>): Stage {
  return {
    ...definition,
    parameters: Object.entries(definition.parameters).map(([key, field]) => ({ key, ...field })),
    create: (args, setup) => definition.create(args as ValuesOf<Fields>, setup),
  };
}

/** The stage as plain data, fit to cross a process boundary. */
export function descriptionOf(stage: Stage): StageDescription {
  const { name, kind, summary, parameters, signals, deterministic, citation, departure } = stage;
  return { name, kind, summary, parameters, signals, deterministic, citation, departure };
}
