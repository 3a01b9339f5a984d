// Rows from JSON Lines, and from JSON in the shapes that scripts and pandas write.
import { InputError } from '../../trace/errors';
import { isRecord, parsePythonJson, syntaxFault } from '../json';
import { findColumn, foldName, missingColumn, quote, type Column, type Row } from './columns';

interface Entry {
  place: string;
  value: unknown;
}

export function looksLikeJson(text: string): boolean {
  return /^\s*(\[\s*)?\{\s*"[^"\n]*"\s*:|^\s*\[\s*"[^\n]*"\s*[,\]]/.test(text.slice(0, 10_000));
}

export function jsonRows(text: string, columns: Column[], path: string): Row[] {
  return entriesOf(text, columns, path).map(({ place, value }) => ({
    place,
    values: columns.map((column) => cellOf(value, column, columns.length === 1, `${path}, ${place}`)),
  }));
}

function entriesOf(text: string, columns: Column[], path: string): Entry[] {
  // Files that were joined keep their byte-order marks, which trimming takes off.
  const lines = text.split(/\r\n?|\n/).map((line) => line.trim());
  const filled = lines.filter(Boolean);
  const isLines = filled.length > 1 && filled.slice(0, 3).some((line) => /^\{.*\}$|^".*"$/s.test(line));
  if (!isLines || /^\[|^\{$|\[$/.test(filled[0])) {
    const rows = rowsIn(parse(text.trim(), path), columns, path);
    return rows.map((value, index) => ({ place: `row ${index + 1}`, value }));
  }
  return lines.flatMap((line, index) => {
    const place = `line ${index + 1}`;
    return line === '' ? [] : { place, value: parse(line, `${path}, ${place}`) };
  });
}

function parse(text: string, place: string): unknown {
  try {
    return parsePythonJson(text);
  } catch (error) {
    const fault = syntaxFault(error);
    const position = /at position (\d+)/.exec(fault)?.[1];
    const line =
      position && text.includes('\n') ? `, line ${text.slice(0, Number(position)).split('\n').length}` : '';
    throw new InputError(`${place}${line}: not valid JSON (${fault}). Mend it.`);
  }
}

/** A list of rows, an object of whole columns, an object around one list of rows, or a single row. */
function rowsIn(json: unknown, columns: Column[], path: string): unknown[] {
  if (Array.isArray(json)) return json;
  if (!isRecord(json)) return [json];
  const wanted = Object.entries(json).filter(([key]) =>
    columns.some(({ name }) => foldName(name) === foldName(key)),
  );
  if (wanted.length > 0) {
    const isColumns = wanted.every(([, value]) => typeof value === 'object' && value !== null);
    return isColumns ? transpose(wanted as [string, Record<string, unknown>][]) : [json];
  }
  const lists = Object.keys(json).filter((key) => Array.isArray(json[key]) && json[key].some(isRecord));
  if (lists.length > 1) {
    throw new InputError(
      `${path} holds several lists of rows (${lists.map(quote).join(', ')}). Save one on its own.`,
    );
  }
  return lists.length === 1 ? (json[lists[0]] as unknown[]) : [json];
}

/** Each column is a list, or as pandas writes it, an object with the rows' numbers for keys. */
function transpose(columns: [string, Record<string, unknown>][]): unknown[] {
  const keys = [...new Set(columns.flatMap(([, cells]) => Object.keys(cells)))];
  if (!keys.every((key) => /^\d+$/.test(key))) return [Object.fromEntries(columns)];
  return keys.map((key) => Object.fromEntries(columns.map(([name, cells]) => [name, cells[key]])));
}

function cellOf(row: unknown, column: Column, alone: boolean, place: string): string {
  if (typeof row === 'string' && alone && foldName(column.name) === 'text') return row;
  if (!isRecord(row))
    throw new InputError(`${place} is not an object with the key ${quote(column.name)}. Mend it.`);
  const keys = Object.keys(row);
  const index = findColumn(keys, column, place);
  if (index < 0) throw missingColumn(keys, column, place);
  const value = row[keys[index]];
  if (typeof value === 'string') return value;
  const subject = `${place}: ${quote(keys[index])}`;
  if (value === null || value === undefined)
    throw new InputError(`${subject} has no value. Fill it, or remove the row.`);
  if (typeof value === 'boolean') return String(value);
  if (typeof value !== 'number')
    throw new InputError(`${subject} holds a list or an object. Name a column of text.`);
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return String(value);
  throw new InputError(`${subject} is a number too long to read exactly. Put it in quotes.`);
}
