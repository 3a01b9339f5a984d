export type Argument = number | boolean | string;
export type Arguments = Record<string, Argument>;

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

export const KIND_TITLES: Record<StageKind, string> = {
  layer: 'Choose a layer',
  reshape: 'Reshape',
  cut: 'Cut',
  pick: 'Pick',
  search: 'Search over sequences',
};

/** A stage as plain data: what the picker, the forms, the command line and the docs are made from. */
export interface StageDescription {
  name: string;
  kind: StageKind;
  summary: string;
  /** The first one's key may be left out of a spec. */
  parameters: readonly Parameter[];
  signals?: readonly Signal[];
  /** Picks without sampling: always, or only with these arguments. A later pick overrules a layer stage. */
  deterministic?: true | Arguments;
  citation?: string;
  /** Where we differ from the cited source. */
  departure?: string;
}

/** One stage of a spec. */
export interface StageCall {
  description: StageDescription;
  /** Only those that were written. */
  args: Arguments;
}

/** The call's arguments with the defaults filled in. */
export function argumentsOf({ description, args }: StageCall): Arguments {
  const filled: Arguments = {};
  for (const parameter of description.parameters) {
    if (parameter.default !== undefined) filled[parameter.key] = parameter.default;
  }
  return { ...filled, ...args };
}

export function isDeterministic(call: StageCall): boolean {
  const { deterministic = false } = call.description;
  if (typeof deterministic === 'boolean') return deterministic;
  const args = argumentsOf(call);
  return Object.entries(deterministic).every(([key, value]) => args[key] === value);
}

/** What a parameter accepts, in words that follow "must be". */
export function acceptedValues(parameter: Parameter): string {
  switch (parameter.type) {
    case 'number':
      return `a ${parameter.integer ? 'whole number' : 'number'} from ${parameter.min} to ${parameter.max}`;
    case 'boolean':
      return 'true or false';
    case 'choice':
      return parameter.choices.join(' or ');
    case 'text':
      return 'a JSON string';
  }
}
