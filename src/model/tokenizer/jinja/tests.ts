// Jinja's tests, as in `content is string`.
import { applyOperator } from './operators';
import { pyStr } from './printing';
import { isStr, plainText } from './traced-text';
import { pyEquals, isNumeric, isTruthy, type PyValue } from './values';

type Test = (value: PyValue, other: PyValue) => boolean;

const isCollection: Test = (value) =>
  value === undefined || isStr(value) || Array.isArray(value) || value instanceof Map;
const leaves = (value: PyValue, divisor: PyValue, rest: bigint): boolean =>
  pyEquals(applyOperator('%', value, divisor), rest);
const hasOnly = (value: PyValue, wanted: RegExp, unwanted: RegExp): boolean =>
  wanted.test(plainText(pyStr(value))) && !unwanted.test(plainText(pyStr(value)));

/** Each operator with its other names. */
const COMPARISONS = ['== eq equalto', '!= ne', '< lt lessthan', '<= le', '> gt greaterthan', '>= ge', 'in'];

const TESTS = new Map<string, Test>([
  ['defined', (value) => value !== undefined],
  ['undefined', (value) => value === undefined],
  ['none', (value) => value === null],
  ['true', (value) => value === true],
  ['false', (value) => value === false],
  ['boolean', (value) => typeof value === 'boolean'],
  ['integer', (value) => typeof value === 'bigint'],
  ['float', (value) => typeof value === 'number'],
  ['number', isNumeric],
  ['string', isStr],
  ['mapping', (value) => value instanceof Map],
  ['iterable', isCollection],
  ['sequence', isCollection],
  ['callable', (value) => typeof value === 'function'],
  ['odd', (value) => leaves(value, 2n, 1n)],
  ['even', (value) => leaves(value, 2n, 0n)],
  ['divisibleby', (value, divisor) => leaves(value, divisor, 0n)],
  ['lower', (value) => hasOnly(value, /\p{Lowercase}/u, /\p{Uppercase}/u)],
  ['upper', (value) => hasOnly(value, /\p{Uppercase}/u, /\p{Lowercase}/u)],
  ['sameas', (value, other) => value === other],
  ...COMPARISONS.map((names) => names.split(' ')).flatMap((names) =>
    names.map((name): [string, Test] => [name, (a, b) => isTruthy(applyOperator(names[0], a, b))]),
  ),
]);

export function applyTest(name: string, value: PyValue, other?: PyValue): boolean {
  const test = TESTS.get(name);
  if (!test) throw new Error(`the test "${name}" is not supported`);
  return test(value, other);
}
