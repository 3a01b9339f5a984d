// The methods of Python's `str`.
import { pyStr } from './printing';
import { charactersOf, joinTexts, mapText, plainText, sliceText, type Str } from './traced-text';
import { expectInt, expectStr, itemsOf, withParameters, type Callable, type PyValue } from './values';

/** Python's white space, which is not quite JavaScript's. */
const SPACE = '\\p{White_Space}\\x1c-\\x1f';
const IS_SPACE = new RegExp(`[${SPACE}]`, 'u');
const WORDS = new RegExp(`[^${SPACE}]+`, 'gu');
// eslint-disable-next-line no-control-regex
const LINE_ENDS = /\r\n|[\n\v\f\r\x1c-\x1e\x85\u2028\u2029]/g;

const given = (value: PyValue): string => plainText(expectStr(value));

/** Without `characters`, it strips white space. */
export function stripText(text: Str, sides: 'left' | 'right' | 'both', characters: PyValue = null): Str {
  const whole = plainText(text);
  const listed = characters === null ? undefined : new Set(given(characters));
  const goes = (character: string): boolean => (listed ? listed.has(character) : IS_SPACE.test(character));
  const after = (at: number): string => String.fromCodePoint(whole.codePointAt(at)!);
  const before = (at: number): string => [...whole.slice(Math.max(0, at - 2), at)].at(-1)!;
  let [start, end] = [0, whole.length];
  while (sides !== 'right' && start < end && goes(after(start))) start += after(start).length;
  while (sides !== 'left' && start < end && goes(before(end))) end -= before(end).length;
  return sliceText(text, start, end);
}

function split(text: Str, separator: PyValue = null, limit: PyValue = -1n, fromRight = false): Str[] {
  const whole = plainText(text);
  const most = expectInt(limit) < 0 ? Infinity : expectInt(limit);
  if (separator === null) {
    const words = [...whole.matchAll(WORDS)].map(({ 0: word, index }) => [index, index + word.length]);
    if (words.length > most && fromRight) words.splice(0, words.length - most, [0, words.at(-1 - most)![1]]);
    else if (words.length > most) words.splice(most, Infinity, [words[most][0], whole.length]);
    return words.map(([start, end]) => sliceText(text, start, end));
  }
  const mark = given(separator);
  if (mark === '') throw new Error('cannot split at an empty string');
  const parts: Str[] = [];
  let [start, end] = [0, whole.length];
  while (parts.length < most) {
    const at = fromRight ? whole.slice(0, end).lastIndexOf(mark) : whole.indexOf(mark, start);
    if (at < 0) break;
    parts.push(fromRight ? sliceText(text, at + mark.length, end) : sliceText(text, start, at));
    if (fromRight) end = at;
    else start = at + mark.length;
  }
  parts.push(sliceText(text, start, end));
  return fromRight ? parts.reverse() : parts;
}

export function splitLines(text: Str): Str[] {
  const lines: Str[] = [];
  let done = 0;
  for (const { 0: end, index } of plainText(text).matchAll(LINE_ENDS)) {
    lines.push(sliceText(text, done, index));
    done = index + end.length;
  }
  return done < plainText(text).length ? [...lines, sliceText(text, done)] : lines;
}

export function replaceText(text: Str, old: PyValue, replacement: PyValue, count: PyValue = -1n): Str {
  const parts = given(old) === '' ? ['', ...charactersOf(text), ''] : split(text, old, count);
  return joinTexts(parts, expectStr(replacement));
}

export function upperText(text: Str): Str {
  return mapText(text, (piece) => piece.toUpperCase());
}

export function lowerText(text: Str): Str {
  return mapText(text, (piece) => piece.toLowerCase());
}

export function capitalizeText(text: Str): Str {
  const [first = ''] = plainText(text);
  return joinTexts([upperText(sliceText(text, 0, first.length)), lowerText(sliceText(text, first.length))]);
}

/** Capitalises every match of `words`. */
export function titleText(text: Str, words: RegExp): Str {
  return mapText(text, (piece) => piece.replace(words, (word) => plainText(capitalizeText(word))));
}

/** Only `{}`, `{0}` and `{name}`. */
function format(text: Str, positional: PyValue[], named: ReadonlyMap<string, PyValue>): Str {
  let next = 0;
  const parts = plainText(text).split(/(\{\{|\}\}|\{[^{}]*\})/);
  return joinTexts(
    parts.map((part, at) => {
      if (at % 2 === 0) return part;
      if (part === '{{' || part === '}}') return part[0];
      const name = part.slice(1, -1) || String(next++);
      const value = /^\d+$/.test(name) ? positional[Number(name)] : named.get(name);
      if (value === undefined) throw new Error(`cannot format ${part}`);
      return pyStr(value);
    }),
  );
}

function position(text: Str, at: number): bigint {
  return BigInt(at < 0 ? at : [...plainText(text).slice(0, at)].length);
}

const choices = (value: PyValue): string[] => (Array.isArray(value) ? value : [value]).map(given);
const unary = (body: (value: PyValue) => PyValue): Callable => {
  return (positional) => {
    if (positional.length > 1) throw new Error('a string method has more arguments than are supported');
    return body(positional[0]);
  };
};

const METHODS = new Map<string, (text: Str) => Callable>([
  ['strip', (text) => unary((characters) => stripText(text, 'both', characters))],
  ['lstrip', (text) => unary((characters) => stripText(text, 'left', characters))],
  ['rstrip', (text) => unary((characters) => stripText(text, 'right', characters))],
  ['split', (text) => withParameters('sep maxsplit', (mark, most) => split(text, mark, most))],
  ['rsplit', (text) => withParameters('sep maxsplit', (mark, most) => split(text, mark, most, true))],
  ['splitlines', (text) => () => splitLines(text)],
  ['replace', (text) => withParameters('old new count', (old, by, most) => replaceText(text, old, by, most))],
  ['startswith', (text) => unary((ends) => choices(ends).some((end) => plainText(text).startsWith(end)))],
  ['endswith', (text) => unary((ends) => choices(ends).some((end) => plainText(text).endsWith(end)))],
  ['find', (text) => unary((part) => position(text, plainText(text).indexOf(given(part))))],
  ['rfind', (text) => unary((part) => position(text, plainText(text).lastIndexOf(given(part))))],
  ['count', (text) => unary((part) => BigInt(split(plainText(text), part).length - 1))],
  ['join', (text) => unary((parts) => joinTexts(itemsOf(parts).map(expectStr), text))],
  ['format', (text) => (positional, named) => format(text, positional, named)],
  ['upper', (text) => () => upperText(text)],
  ['lower', (text) => () => lowerText(text)],
  ['capitalize', (text) => () => capitalizeText(text)],
  ['title', (text) => () => titleText(text, /\p{Cased}+/gu)],
  ['isdigit', (text) => () => /^\p{Nd}+$/u.test(plainText(text))],
  ['isspace', (text) => () => plainText(text) !== '' && plainText(stripText(text, 'left')) === ''],
]);

export function stringMethod(text: Str, name: string): Callable | undefined {
  return METHODS.get(name)?.(text);
}
