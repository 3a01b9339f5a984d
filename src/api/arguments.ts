// Checks what a caller passed, and says in one line which argument is wrong and what it must be.
import { z } from 'zod';
import { InputError } from '../common/errors';

const CHARACTERS_SHOWN = 40;
/** Options in other libraries, and stages of a strategy here. */
const SAMPLING_KEYS = [
  'temperature',
  'top_p',
  'top_k',
  'min_p',
  'do_sample',
  'num_beams',
  'repetition_penalty',
];

export const stringArgument = z.string('a string');
export const runIdArgument = z.string('a run\'s id, such as "r1"');

/**
 * Returns a copy of the value, or throws an InputError. `name` is the argument's, as in `generate: options`. Each
 * message in the schema completes the sentence "It must be …", except those of refinements, which are whole.
 */
export function checkArgument<Value>(name: string, schema: z.ZodType<Value>, value: unknown): Value {
  const result = schema.safeParse(value, { reportInput: true });
  if (result.success) return result.data;
  const { issues } = result.error;
  // A misspelt key also leaves a required one missing, and is the better thing to name.
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0];
  const path =
    name + issue.path.map((key) => (typeof key === 'number' ? `[${key}]` : `.${String(key)}`)).join('');
  if (issue.code === 'unrecognized_keys' || issue.code === 'custom')
    throw new InputError(`${path} ${issue.message}`);
  throw new InputError(`${path} must be ${issue.message}, but it is ${describe(issue.input)}.`);
}

/** An object that refuses keys other than those of `shape`, and suggests the one that was meant. */
export function exactObject<Shape extends z.ZodRawShape>(
  shape: Shape,
  expected = 'an object',
): z.ZodObject<Shape, z.core.$strict> {
  const error = (issue: z.core.$ZodRawIssue): string =>
    issue.code === 'unrecognized_keys' ? unknownKey(issue.keys[0], Object.keys(shape)) : expected;
  return z.strictObject(shape, { error });
}

function unknownKey(key: string, known: readonly string[]): string {
  // Other libraries write max_tokens, and a list's name is easily given in the singular.
  const stem = (name: string): string => name.toLowerCase().replace(/[_-]|(ies|y|s)$/g, '');
  const meant = known.find((name) => stem(name) === stem(key));
  const fault = `has the unknown key ${describe(key)}.`;
  if (meant) return `${fault} Did you mean ${meant}?`;
  if (SAMPLING_KEYS.map(stem).includes(stem(key)) && known.some((name) => stem(name) === stem('strategy')))
    return `${fault} Write it in the strategy's spec, such as "temperature:0.7+top-p:0.9".`;
  return `${fault} The keys are: ${known.join(', ')}.`;
}

function describe(value: unknown): string {
  if (typeof value === 'string')
    return JSON.stringify(value.length > CHARACTERS_SHOWN ? `${value.slice(0, CHARACTERS_SHOWN)}…` : value);
  if (typeof value === 'number' || typeof value === 'boolean' || value === null) return String(value);
  if (value === undefined) return 'missing';
  if (Array.isArray(value)) return value.length === 0 ? 'an empty array' : 'an array';
  if (value instanceof Promise) return 'a promise that was not awaited';
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}
