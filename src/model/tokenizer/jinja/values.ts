// Python's values, as a template sees them. An int is a bigint and a float is a number, so 1 and 1.0 stay apart.
import { charactersOf, isStr, plainText, type Str } from './traced-text';

/** `undefined` is Jinja's Undefined, and `null` is None. */
export type PyValue = undefined | PyKey | Str | PyValue[] | PyDict | Attributes | Callable;
export type PyKey = null | boolean | bigint | number | string;
export type PyDict = Map<PyKey, PyValue>;
export type Callable = (positional: PyValue[], named: ReadonlyMap<string, PyValue>) => PyValue;

/** An object that is no dict: a `namespace()`, or `loop`. */
export class Attributes {
  constructor(readonly values: PyDict) {}
}

const TUPLES = new WeakSet<PyValue[]>();
const GENERATORS = new WeakSet<PyValue[]>();

export function asTuple(items: PyValue[]): PyValue[] {
  TUPLES.add(items);
  return items;
}

export function isTuple(items: PyValue[]): boolean {
  return TUPLES.has(items);
}

/** What filters such as `selectattr` return. It is true even when it is empty. */
export function asGenerator(items: PyValue[]): PyValue[] {
  GENERATORS.add(items);
  return items;
}

/** A function whose arguments may be given by position or by these names. */
export function withParameters(names: string, body: (...values: PyValue[]) => PyValue): Callable {
  const parameters = names.split(' ');
  return (positional, named) => body(...parameters.map((name, at) => named.get(name) ?? positional[at]));
}

export function typeName(value: PyValue): string {
  if (value === undefined) return 'an undefined value';
  if (value === null) return 'None';
  if (isStr(value)) return 'a string';
  if (Array.isArray(value)) return 'a list';
  if (value instanceof Map) return 'a dict';
  return isNumeric(value) ? 'a number' : 'an object';
}

export function isNumeric(value: PyValue): value is boolean | bigint | number {
  return typeof value === 'bigint' || typeof value === 'number' || typeof value === 'boolean';
}

export function isTruthy(value: PyValue): boolean {
  if (isStr(value)) return plainText(value) !== '';
  if (Array.isArray(value)) return value.length > 0 || GENERATORS.has(value);
  return value instanceof Map ? value.size > 0 : Boolean(value);
}

export function pyEquals(a: PyValue, b: PyValue): boolean {
  if (isStr(a) && isStr(b)) return plainText(a) === plainText(b);
  if (isNumeric(a) && isNumeric(b)) return a >= b && a <= b;
  if (a === b) return true;
  if (Array.isArray(a) && Array.isArray(b))
    return isTuple(a) === isTuple(b) && a.length === b.length && a.every((item, at) => pyEquals(item, b[at]));
  if (a instanceof Map && b instanceof Map)
    return a.size === b.size && [...a].every(([key, item]) => b.has(key) && pyEquals(item, b.get(key)));
  return false;
}

/** Negative if `a` comes first. */
export function orderOf(a: PyValue, b: PyValue): number {
  if (isNumeric(a) && isNumeric(b)) return a < b ? -1 : Number(a > b);
  // UTF-8 sorts by code point, as Python does.
  if (isStr(a) && isStr(b)) return Buffer.compare(Buffer.from(plainText(a)), Buffer.from(plainText(b)));
  if (!Array.isArray(a) || !Array.isArray(b))
    throw new Error(`cannot compare ${typeName(a)} with ${typeName(b)}`);
  const differs = a.findIndex((item, at) => at < b.length && !pyEquals(item, b[at]));
  return differs < 0 ? a.length - b.length : orderOf(a[differs], b[differs]);
}

/** What a `for` loop goes through. */
export function itemsOf(value: PyValue): PyValue[] {
  if (value === undefined) return [];
  if (Array.isArray(value)) return value;
  if (value instanceof Map) return [...value.keys()];
  if (isStr(value)) return charactersOf(value);
  throw new Error(`cannot loop over ${typeName(value)}`);
}

export function pairsOf(value: PyValue): PyValue[][] {
  if (!(value instanceof Map)) throw new Error(`${typeName(value)} has no items`);
  return [...value].map(asTuple);
}

export function asKey(value: PyValue): PyKey {
  if (isStr(value)) return plainText(value);
  if (value === null || isNumeric(value)) return value;
  throw new Error(`${typeName(value)} cannot be a key`);
}

export function expectStr(value: PyValue): Str {
  if (isStr(value)) return value;
  throw new Error(`expected a string, not ${typeName(value)}`);
}

export function expectInt(value: PyValue): number {
  if (typeof value === 'bigint' || typeof value === 'boolean') return Number(value);
  throw new Error(`expected an integer, not ${typeName(value)}`);
}
