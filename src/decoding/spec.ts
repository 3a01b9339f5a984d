import { InputError } from '../common/errors';
import { checkComposition } from './composition';
import {
  acceptedValues,
  type Argument,
  type Arguments,
  type Parameter,
  type StageCall,
  type StageDescription,
} from './description';
import { correctSpec } from './spec-correction';

const NAME = /\s*([^\s:+,="]+)/y;
const KEY = /\s*([^\s:+,="]+)\s*=/y;
/** A JSON string, a number whose exponent holds a plus, or a bare word. */
const VALUE = /\s*("(?:[^"\\]|\\.)*"|-?[\d.]+e\+\d+|[^\s+,="]+)/iy;
const COLON = /\s*(:)/y;
const COMMA = /\s*(,)/y;
const PLUS = /\s*(\+)/y;
const END = /\s*($)/y;
const NUMBER = /^-?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;

interface Scanner {
  /** Moves past the pattern if it comes next, and returns its group. */
  accept(pattern: RegExp): string | undefined;
  expect(pattern: RegExp, what: string): string;
}

function scan(spec: string): Scanner {
  let at = 0;
  const accept = (pattern: RegExp): string | undefined => {
    pattern.lastIndex = at;
    const match = pattern.exec(spec);
    if (match) at = pattern.lastIndex;
    return match?.[1];
  };
  const expect = (pattern: RegExp, what: string): string => {
    const found = accept(pattern);
    if (found !== undefined) return found;
    throw new InputError(
      `Expected ${what} at character ${at + 1} of the strategy ${JSON.stringify(spec)}. ` +
        'A strategy looks like temperature:0.7+top-k:20,eos=true.',
    );
  };
  return { accept, expect };
}

/** Reads a spec such as `temperature:0.7+top-p:0.9`. Throws an InputError if it is wrong or means nothing. */
export function parseSpec(spec: string, descriptions: readonly StageDescription[]): StageCall[] {
  try {
    return readCalls(spec, descriptions);
  } catch (error) {
    const correction = error instanceof InputError && correctSpec(spec, descriptions);
    if (!correction) throw error;
    throw new InputError(`${correction.reason} ${adviceFor(correction.spec, descriptions)}`);
  }
}

/** Offers the corrected spec, or says what is still wrong with it. */
function adviceFor(corrected: string, descriptions: readonly StageDescription[]): string {
  try {
    return `Did you mean ${printSpec(readCalls(corrected, descriptions))}?`;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return `Also, ${error.message.replace(/^[A-Z](?=[a-z]+ )/, (first) => first.toLowerCase())}`;
  }
}

function readCalls(spec: string, descriptions: readonly StageDescription[]): StageCall[] {
  const scanner = scan(spec);
  const calls: StageCall[] = [];
  do {
    const description = findStage(scanner.expect(NAME, "a stage's name"), descriptions);
    const args = scanner.accept(COLON) ? readArguments(scanner, description) : {};
    checkRequired(description, args);
    calls.push({ description, args });
  } while (scanner.accept(PLUS));
  scanner.expect(END, '"+" or the end');
  checkComposition(calls);
  return calls;
}

/** The shortest spec that parses to these calls. */
export function printSpec(calls: readonly StageCall[]): string {
  return calls.map(printCall).join('+');
}

function printCall({ description, args }: StageCall): string {
  const written = description.parameters.flatMap(({ key, type }, index) => {
    if (!Object.hasOwn(args, key)) return [];
    const value = type === 'text' ? JSON.stringify(args[key]) : String(args[key]);
    return index === 0 ? value : `${key}=${value}`;
  });
  return written.length > 0 ? `${description.name}:${written.join(',')}` : description.name;
}

function findStage(name: string, descriptions: readonly StageDescription[]): StageDescription {
  const found = descriptions.find((description) => description.name === name);
  if (found) return found;
  const known = descriptions.map((description) => description.name).join(', ');
  throw new InputError(`There is no strategy stage ${JSON.stringify(name)}. The stages are: ${known}.`);
}

function readArguments(scanner: Scanner, { name, parameters }: StageDescription): Arguments {
  if (parameters.length === 0) throw new InputError(`${name} has no parameters: write it without a colon.`);
  const keys = parameters.map(({ key }) => key).join(', ');
  const args: Arguments = {};
  do {
    const key = scanner.accept(KEY) ?? (Object.keys(args).length === 0 ? parameters[0].key : undefined);
    const text = scanner.expect(VALUE, 'a value');
    if (key === undefined) {
      throw new InputError(`Only the first value of ${name} may go without its key. Its keys are: ${keys}.`);
    }
    const parameter = parameters.find((candidate) => candidate.key === key);
    if (!parameter) {
      throw new InputError(`${name} has no parameter ${JSON.stringify(key)}. Its keys are: ${keys}.`);
    }
    if (Object.hasOwn(args, key)) throw new InputError(`${name} is given ${key} twice: remove one.`);
    const value = readValue(parameter, text);
    if (value === undefined) {
      throw new InputError(
        `${name}: ${key} must be ${acceptedValues(parameter)}, not ${JSON.stringify(text)}.`,
      );
    }
    args[key] = value;
  } while (scanner.accept(COMMA));
  return args;
}

/** Undefined if the parameter does not accept it. */
function readValue(parameter: Parameter, text: string): Argument | undefined {
  switch (parameter.type) {
    case 'number': {
      const value = NUMBER.test(text) ? Number(text) + 0 : NaN;
      const inRange = value >= parameter.min && value <= parameter.max;
      return inRange && (!parameter.integer || Number.isInteger(value)) ? value : undefined;
    }
    case 'boolean':
      return text === 'true' || text === 'false' ? text === 'true' : undefined;
    case 'choice':
      return parameter.choices.find((choice) => choice === unquote(text));
    case 'text':
      return unquote(text);
  }
}

/** A bare word stands for itself, because a shell strips the quotes that the user typed. */
function unquote(text: string): string | undefined {
  try {
    return text.startsWith('"') ? (JSON.parse(text) as string) : text;
  } catch {
    return undefined;
  }
}

function checkRequired({ name, parameters }: StageDescription, args: Arguments): void {
  const missing = parameters.find(({ key, default: value }) => value === undefined && !(key in args));
  if (missing) throw new InputError(`${name} needs ${missing.key}: write ${name}:${missing.key}="…".`);
}
