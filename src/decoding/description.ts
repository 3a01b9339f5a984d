export type Argument = number | boolean | string;

interface Described {
  key: string;
  summary: string;
}

export type Parameter =
  | (Described & { type: 'number'; default: number; min: number; max: number; integer?: boolean })
  | (Described & { type: 'boolean'; default: boolean })
  | (Described & { type: 'choice'; default: string; choices: readonly string[] })
  /** Required when it has no default. */
  | (Described & { type: 'text'; default?: string });

/** A value that a stage records in `Decision.values` at each step. */
export interface Signal {
  key: string;
  label: string;
  summary: string;
  unit?: string;
}

export type StageKind = 'layer' | 'reshape' | 'cut' | 'pick' | 'search';

/** A stage as plain data: what the picker, the forms, the command line and the docs are made from. */
export interface StageDescription {
  name: string;
  kind: StageKind;
  summary: string;
  /** The first one's key may be left out of a spec. */
  parameters: readonly Parameter[];
  signals?: readonly Signal[];
  citation?: string;
  /** Where we differ from the cited source. */
  departure?: string;
}
