// Python's operators, and Jinja's two ways to look into a value.
import { pyStr } from './printing';
import { stringMethod } from './strings';
import { copiedIn, isStr, joinTexts, mapText, plainText, TracedText, type Str } from './traced-text';
import {
  pyEquals,
  asKey,
  asTuple,
  Attributes,
  expectInt,
  expectStr,
  isNumeric,
  isTuple,
  itemsOf,
  orderOf,
  pairsOf,
  typeName,
  type PyDict,
  type PyValue,
} from './values';

const ENTITIES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&#34;',
  "'": '&#39;',
};

export function applyOperator(operator: string, a: PyValue, b: PyValue): PyValue {
  switch (operator) {
    case '==':
      return pyEquals(a, b);
    case '!=':
      return !pyEquals(a, b);
    case '<':
      return orderOf(a, b) < 0;
    case '<=':
      return orderOf(a, b) <= 0;
    case '>':
      return orderOf(a, b) > 0;
    case '>=':
      return orderOf(a, b) >= 0;
    case 'in':
      return contains(b, a);
    case 'not in':
      return !contains(b, a);
    case '~':
      return joinTexts([pyStr(a), pyStr(b)]);
  }
  if (isNumeric(a) && isNumeric(b)) return arithmetic(operator, a, b);
  if (operator === '+' && isStr(a) && isStr(b))
    return isMarkup(a) || isMarkup(b) ? asMarkup(joinTexts([a, b].map(escapeAsMarkup))) : joinTexts([a, b]);
  if (operator === '+' && Array.isArray(a) && Array.isArray(b))
    return isTuple(a) ? asTuple([...a, ...b]) : [...a, ...b];
  if (operator === '*' && isNumeric(a)) return applyOperator(operator, b, a);
  if (operator === '*' && (isStr(a) || Array.isArray(a))) {
    const times = { length: expectInt(b) };
    return isStr(a) ? joinTexts(Array.from(times, () => a)) : Array.from(times, () => a).flat();
  }
  throw new Error(`cannot apply ${operator} to ${typeName(a)} and ${typeName(b)}`);
}

function contains(whole: PyValue, part: PyValue): boolean {
  if (isStr(whole)) return plainText(whole).includes(plainText(expectStr(part)));
  if (whole instanceof Map) return part !== undefined && whole.has(asKey(part));
  return itemsOf(whole).some((item) => pyEquals(item, part));
}

function arithmetic(operator: string, left: boolean | bigint | number, right: typeof left): PyValue {
  const [a, b] = [Number(left), Number(right)];
  if (b === 0 && ['/', '//', '%'].includes(operator)) throw new Error('division by zero');
  const floor = Math.floor(a / b);
  const results = {
    '+': a + b,
    '-': a - b,
    '*': a * b,
    '/': a / b,
    '//': floor,
    '%': a - floor * b,
    '**': a ** b,
  };
  const result = results[operator as keyof typeof results];
  const isFloat = typeof left === 'number' || typeof right === 'number' || operator === '/';
  return isFloat || !Number.isInteger(result) ? result : BigInt(result);
}

const isMarkup = (text: Str): boolean => text instanceof TracedText && text.isMarkup;

/** Adding a plain string to the result escapes that string as HTML, which some templates do by mistake. */
export function asMarkup(text: Str): Str {
  return new TracedText(plainText(text), copiedIn(text), true);
}

export function escapeAsMarkup(text: Str): Str {
  if (isMarkup(text)) return text;
  return asMarkup(mapText(text, (piece) => piece.replace(/[&<>"']/g, (sign) => ENTITIES[sign])));
}

/** `owner.name`, where a method comes before a key: `schema.items` is not `schema['items']`. */
export function attributeOf(owner: PyValue, name: string): PyValue {
  return methodOf(owner, name) ?? lookUp(owner, name);
}

/** `owner[key]`, where a key comes before a method. */
export function itemOf(owner: PyValue, key: PyValue): PyValue {
  const found = lookUp(owner, key);
  return found === undefined && isStr(key) ? methodOf(owner, plainText(key)) : found;
}

function lookUp(owner: PyValue, key: PyValue): PyValue {
  if (owner === undefined) throw new Error(`cannot read "${plainText(pyStr(key))}" of an undefined value`);
  if (!isStr(key) && !isNumeric(key) && key !== null) return undefined;
  if (owner instanceof Map) return owner.get(asKey(key));
  if (owner instanceof Attributes) return owner.values.get(asKey(key));
  return typeof key === 'bigint' && (Array.isArray(owner) || isStr(owner))
    ? itemsOf(owner).at(Number(key))
    : undefined;
}

function methodOf(owner: PyValue, name: string): PyValue {
  return isStr(owner)
    ? stringMethod(owner, name)
    : owner instanceof Map
      ? dictMethod(owner, name)
      : undefined;
}

/** Transformers' sandbox has no method that changes a list or a dict. */
function dictMethod(dict: PyDict, name: string): PyValue {
  switch (name) {
    case 'get':
      return ([key, fallback = null]) => (contains(dict, key) ? dict.get(asKey(key)) : fallback);
    case 'items':
      return () => pairsOf(dict);
    case 'keys':
      return () => [...dict.keys()];
    case 'values':
      return () => [...dict.values()];
    case 'copy':
      return () => new Map(dict);
    default:
      return undefined;
  }
}

/** `owner[start:stop:step]`, with None for what is left out. */
export function sliceOf(owner: PyValue, [start, stop, step]: PyValue[]): PyValue {
  if (!isStr(owner) && !Array.isArray(owner)) throw new Error(`cannot slice ${typeName(owner)}`);
  const items = itemsOf(owner);
  const stride = step === null ? 1 : expectInt(step);
  if (stride === 0) throw new Error('a slice has a step of 0');
  const [least, most] = stride > 0 ? [0, items.length] : [-1, items.length - 1];
  const bound = (value: PyValue, fallback: number): number => {
    if (value === null) return fallback;
    const at = expectInt(value);
    return Math.max(least, Math.min(most, at < 0 ? at + items.length : at));
  };
  const [first, end] = [bound(start, stride > 0 ? least : most), bound(stop, stride > 0 ? most : least)];
  const taken = Array.from(
    { length: Math.ceil((end - first) / stride) },
    (_, at) => items[first + at * stride],
  );
  return isStr(owner) ? joinTexts(taken as Str[]) : taken;
}
