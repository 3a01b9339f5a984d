import type { Grid } from '../formats/calibration';
import type { Arguments, Parameter, StageCall, StageDescription } from './description';
import type { ModelAndTokenizer } from './language-model';
import type { LogitsProcessor } from './logits-processor';
import type { Search } from './search';

/** What a strategy is made for, and what some stages need beside the model. */
export interface StrategyResources extends ModelAndTokenizer {
  /** The caller checks that it is this model's. */
  grid?: Grid;
  /** Custom stages, offered after the catalogue's. */
  stages?: readonly Stage[];
  /** Opens a second model by name. The caller keeps and disposes of it. */
  openModel?: (id: string) => Promise<ModelAndTokenizer>;
}

export interface StageSetup extends StrategyResources {
  /** The stages before this one. */
  earlier: readonly StageCall[];
  /** Adds a sentence to every run of the strategy. */
  note: (sentence: string) => void;
}

/** Takes over from the stages before it once </think> is written. */
export interface AnswerProcessor {
  answer: LogitsProcessor;
}

/** A search that scores the tokens itself is a logits processor too. */
type Created = LogitsProcessor | Search | AnswerProcessor;

export interface Stage extends StageDescription {
  create(args: Arguments, setup: StageSetup): Created | Promise<Created>;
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
  create(args: ValuesOf<Fields>, setup: StageSetup): Created | Promise<Created>;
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

// Short ways to declare a stage's parameters.

type Of<Type> = Extract<Field, { type: Type }>;

export function real(value: number, [min, max]: [number, number], summary: string): Of<'number'> {
  return { type: 'number', default: value, min, max, summary };
}

export function whole(value: number, range: [number, number], summary: string): Of<'number'> {
  return { ...real(value, range, summary), integer: true };
}

export function share(value: number, summary: string): Of<'number'> {
  return real(value, [0, 1], summary);
}

export function flag(value: boolean, summary: string): Of<'boolean'> {
  return { type: 'boolean', default: value, summary };
}

/** The first is the default. */
export function choice(choices: readonly string[], summary: string): Of<'choice'> {
  return { type: 'choice', default: choices[0], choices, summary };
}

export function requiredText(summary: string): Of<'text'> {
  return { type: 'text', summary };
}
