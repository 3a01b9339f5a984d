// Python's `json.dumps` and `json.loads`.
import { floatRepr, jsonValueOf, unicodeEscape } from '../../../common/json';
import { isStr, joinTexts, mapText, plainText, type Str } from './traced-text';
import { orderOf, typeName, type PyDict, type PyValue } from './values';

export interface DumpOptions {
  ensureAscii?: boolean;
  indent?: string;
  /** Between items, and after a key. */
  separators?: string[];
  sortKeys?: boolean;
}

export function dumpJson(whole: PyValue, options: DumpOptions = {}): Str {
  const { ensureAscii, indent, sortKeys } = options;
  const [comma, colon] = options.separators ?? [indent === undefined ? ', ' : ',', ': '];
  const escape = (piece: string): string => {
    const escaped = JSON.stringify(piece).slice(1, -1);
    return ensureAscii ? escaped.replace(/[^ -~]/g, unicodeEscape) : escaped;
  };
  const newline = (depth: number): string => (indent === undefined ? '' : `\n${indent.repeat(depth)}`);
  const enclose = ([open, close]: string, items: Str[], depth: number): Str =>
    items.length === 0
      ? open + close
      : joinTexts([
          open,
          newline(depth + 1),
          joinTexts(items, comma + newline(depth + 1)),
          newline(depth),
          close,
        ]);

  const dump = (value: PyValue, depth: number): Str => {
    if (isStr(value)) return joinTexts(['"', mapText(value, escape), '"']);
    if (typeof value === 'number') return Number.isFinite(value) ? floatRepr(value) : String(value);
    if (value === null || typeof value === 'boolean' || typeof value === 'bigint') return String(value);
    const inner = (item: PyValue): Str => dump(item, depth + 1);
    if (Array.isArray(value)) return enclose('[]', value.map(inner), depth);
    if (!(value instanceof Map)) throw new Error(`cannot write ${typeName(value)} as JSON`);
    const pairs = sortKeys ? [...value].sort(([a], [b]) => orderOf(a, b)) : [...value];
    const members = pairs.map(([key, item]) =>
      joinTexts([inner(isStr(key) ? key : inner(key)), colon, inner(item)]),
    );
    return enclose('{}', members, depth);
  };
  return dump(whole, 0);
}

/** Makes a template's string of one that is given. */
export type StringTracer = (text: string) => Str;

/**
 * Undefined if the text is not JSON. Unlike `JSON.parse`, it keeps 1.0 a float, a long integer exact, and keys
 * such as "2" in their order.
 */
export function loadJson(text: string, trace: StringTracer): PyValue {
  if (jsonValueOf(text) === undefined) return undefined;
  const tokens = text.match(/"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{}]|[^\s,:[\]{}]+/g)!;
  let at = 0;
  const read = (): PyValue => {
    const token = tokens[at++];
    if (token !== '[' && token !== '{') {
      if (/^-?\d+$/.test(token)) return BigInt(token);
      const scalar = JSON.parse(token) as string | number | boolean | null;
      return typeof scalar === 'string' ? trace(scalar) : scalar;
    }
    const items: PyValue[] = [];
    while (tokens[at] !== ']' && tokens[at] !== '}') items.push(read());
    at++;
    if (token === '[') return items;
    const dict: PyDict = new Map();
    for (let key = 0; key < items.length; key += 2) dict.set(plainText(items[key] as Str), items[key + 1]);
    return dict;
  };
  return read();
}

/** The value that Python reads from the JSON of a JavaScript value. A whole number becomes an int. */
export function fromJavaScript(value: unknown, trace: StringTracer = (text) => text): PyValue {
  return value === undefined ? undefined : loadJson(JSON.stringify(value), trace);
}
