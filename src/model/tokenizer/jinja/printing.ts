// Python's `str` and `repr`, which are what `{{ }}` writes.
import { floatRepr } from '../../../common/json';
import { isStr, joinTexts, mapText, plainText, type Str } from './traced-text';
import { isTuple, typeName, type PyValue } from './values';

const ESCAPES: Record<string, string | undefined> = { '\n': '\\n', '\r': '\\r', '\t': '\\t', '\\': '\\\\' };

export function pyStr(value: PyValue): Str {
  return isStr(value) ? value : value === undefined ? '' : pyRepr(value);
}

export function pyRepr(value: PyValue): Str {
  if (isStr(value)) return quoted(value);
  if (value === undefined) return 'Undefined';
  if (value === null) return 'None';
  if (typeof value === 'boolean') return value ? 'True' : 'False';
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number') return floatRepr(value);
  if (Array.isArray(value)) {
    const items = joinTexts(value.map(pyRepr), ', ');
    return joinTexts(isTuple(value) ? ['(', items, value.length === 1 ? ',)' : ')'] : ['[', items, ']']);
  }
  // Python would write a memory address.
  if (!(value instanceof Map)) throw new Error(`cannot print ${typeName(value)}`);
  const pairs = [...value].map((pair) => joinTexts(pair.map(pyRepr), ': '));
  return joinTexts(['{', joinTexts(pairs, ', '), '}']);
}

function quoted(text: Str): Str {
  const quote = plainText(text).includes("'") && !plainText(text).includes('"') ? '"' : "'";
  const escape = (character: string): string => {
    if (character === "'") return quote === "'" ? "\\'" : "'";
    const code = character.codePointAt(0)!;
    const [letter, width] = code < 0x100 ? ['x', 2] : code < 0x10000 ? ['u', 4] : ['U', 8];
    return ESCAPES[character] ?? `\\${letter}${code.toString(16).padStart(width, '0')}`;
  };
  return joinTexts([quote, mapText(text, (piece) => piece.replace(/(?! )['\\\p{C}\p{Z}]/gu, escape)), quote]);
}
