// Short ways to declare a stage's parameters.
import type { Field } from './stage';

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
