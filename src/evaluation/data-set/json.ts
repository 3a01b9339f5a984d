// Rows from JSON Lines, and from JSON in the shapes that scripts and pandas write.
import { InputError } from '../../common/errors';
import { isRecord, syntaxFault } from '../../common/json';
import { parsePythonJson } from '../../files/json';
import { itemsOfList, sourceFinder } from '../../formats/chat-log/json-text';
import { looksLikeMessage } from '../../formats/chat-log/shapes';
import { cellOf } from './cell';
import { beginsAt, foldName, quote, requireColumn, type Column, type Row, type Selection } from './columns';

interface Entry {
  place: string;
  value: unknown;
  /** Its JSON text, where that is at hand. */
  source?: string;
}

export function looksLikeJson(text: string): boolean {
  return /^\s*(\[\s*)?\{\s*"[^"\n]*"\s*:|^\s*\[\s*"[^\n]*"\s*[,\]]/.test(text.slice(0, 10_000));
}

export function jsonRows(text: string, selection: Selection): Row[] {
  return entriesOf(text, selection).map(({ place, value, source }) => ({
    place,
    cells: cellsOf(value, selection.columns, `${selection.path}, ${place}`, source),
  }));
}

/** Rows that a program holds in an array. Their places count from 0, as the array does. */
export function arrayRows(values: readonly unknown[], { path, columns, rows }: Selection): Row[] {
  return values.slice(0, rows).map((value, index) => ({
    place: `index ${index}`,
    cells: cellsOf(value, columns, `${path}, index ${index}`),
  }));
}

function entriesOf(text: string, { path, columns, rows }: Selection): Entry[] {
  // Files that were joined keep their byte-order marks, which trimming takes off.
  const lines = text.split(/\r\n?|\n/).map((line) => line.trim());
  const filled = lines.filter(Boolean);
  const isLines = filled.length > 1 && filled.slice(0, 3).some((line) => /^\{.*\}$|^".*"$/s.test(line));
  const isListLines = filled.length > 1 && filled.slice(0, 2).every((line) => /^\[\s*\{.*\]$/s.test(line));
  if (!isListLines && (!isLines || /^\[|^\{$|\[$/.test(filled[0]))) {
    const json = parse(text.trim(), path);
    const values = rowsIn(json, columns, path).slice(0, rows);
    const sources = columns.some(({ raw }) => raw) ? sourcesOf(values, json, text) : [];
    return values.map((value, index) => ({ place: `row ${index + 1}`, value, source: sources[index] }));
  }
  return lines
    .flatMap((line, index) => (line === '' ? [] : { place: `line ${index + 1}`, line }))
    .slice(0, rows)
    .map(({ place, line }) => ({ place, value: parse(line, `${path}, ${place}`), source: line }));
}

/** The text of each row, if the file is one row or a list of them. */
function sourcesOf(rows: readonly unknown[], json: unknown, text: string): string[] {
  if (rows[0] === json) return [text];
  if (!Array.isArray(json)) return [];
  const sources: string[] = [];
  for (const { start, end } of itemsOfList(text))
    if (sources.push(text.slice(start, end)) >= rows.length) break;
  return sources;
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
  const keys = Object.keys(json);
  const isNested = (key: string): boolean => typeof json[key] === 'object' && json[key] !== null;
  const keysOf = (some: Column[]): string[] =>
    keys.filter((key) => some.some(({ name }) => beginsAt(name, key)));
  const needed = keysOf(columns.filter(({ optional }) => !optional));
  // A list of messages is one cell, and not a column with a message in each row.
  const holdsMessages = (key: string): boolean =>
    Array.isArray(json[key]) && json[key].some(looksLikeMessage);
  if (keysOf(columns.filter(({ raw }) => raw)).some(holdsMessages)) return [json];
  if (needed.length > 0) {
    // A path leads into a list in a single row too, so then only the other keys tell a row from columns.
    const whole = needed.some((key) => columns.some(({ name }) => foldName(name) === foldName(key)));
    if (!(whole ? needed : keys).every(isNested)) return [json];
    const wanted = keysOf(columns).filter(isNested);
    return transpose(wanted.map((key) => [key, json[key] as Record<string, unknown>]));
  }
  const lists = keys.filter((key) => Array.isArray(json[key]) && json[key].some(isRecord));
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

function cellsOf(row: unknown, columns: Column[], place: string, source?: string): Row['cells'] {
  if (Array.isArray(row) && row.some(looksLikeMessage))
    return cellsOf({ messages: row }, columns, place, source && `{"messages":${source}}`);
  const needed = columns.find(({ name, optional }) => !optional && foldName(name) !== 'text');
  const fields = typeof row === 'string' && !needed ? { text: row } : row;
  if (!isRecord(fields)) {
    const { name } = needed ?? columns[0];
    throw new InputError(`${place} is not an object with the key ${quote(name)}. Mend it.`);
  }
  const keys = Object.keys(fields);
  const sourceOf = source === undefined ? undefined : sourceFinder(source);
  return columns.map((column) => {
    const match = requireColumn(keys, column, place);
    const cell = match && cellOf(fields[match.name], match, column, place);
    return cell && column.raw ? { ...cell, text: sourceOf?.([match.name, ...match.rest]) ?? '' } : cell;
  });
}
