import { extname } from 'node:path';
import { InputError } from '../trace/errors';
import { checkLimit } from '../trace/limits';
import type { Column, Row } from './data-set/columns';
import { jsonRows, looksLikeJson } from './data-set/json';
import { findHeader, missingHeader, tableRows } from './data-set/table';
import { readText } from './text';

export const MAX_DATA_SET_BYTES = 200e6;
const MAX_DATA_SET_ROWS = 1_000_000;

export interface DataRow<Role extends string> {
  /** Where the row is, for messages: "line 7", or "row 7" in a JSON array. */
  place: string;
  cells: Record<Role, string>;
}

/**
 * Reads JSONL, JSON, CSV, TSV or plain text. `columns` names the column for each role, such as
 * `{ prompt: 'question', text: undefined }`; a role without a name takes the column that is called as it is.
 */
export async function readDataSet<Role extends string>(
  path: string,
  columns: Record<Role, string | undefined>,
): Promise<DataRow<Role>[]> {
  const roles = Object.keys(columns) as Role[];
  const wanted = roles.map((role) => ({ name: columns[role] ?? role, named: columns[role] !== undefined }));
  const text = await readText(path, MAX_DATA_SET_BYTES);
  const rows = /\S/.test(text) ? rowsOf(text, wanted, path) : [];
  if (rows.length === 0) throw new InputError(`${path} has no rows. Choose a file that has data.`);
  checkLimit(path, rows.length, MAX_DATA_SET_ROWS, 'rows', 'Use a part of it.');
  return rows.map(({ place, values }) => ({
    place,
    cells: Object.fromEntries(roles.map((role, index) => [role, values[index]])) as Record<Role, string>,
  }));
}

function rowsOf(text: string, columns: Column[], path: string): Row[] {
  const extension = extname(path).toLowerCase();
  const isTable = ['.csv', '.tsv', '.tab'].includes(extension);
  if (['.json', '.jsonl', '.ndjson'].includes(extension) || (!isTable && looksLikeJson(text))) {
    return jsonRows(text, columns, path);
  }
  const lines = text.split(/\r\n?|\n/);
  const header = findHeader(lines, columns, path);
  // Excel saves a table as .txt too.
  if (header && (isTable || header.names.length > 1)) return tableRows(lines, header, columns, path);
  if (isTable || columns.length > 1 || (columns[0].named && columns[0].name.toLowerCase() !== 'text')) {
    if (header) return tableRows(lines, header, columns, path);
    throw missingHeader(lines, columns, path);
  }
  return plainRows(lines, path);
}

function plainRows(lines: string[], path: string): Row[] {
  const rows = lines.flatMap((line, index) =>
    /\S/.test(line) ? { place: `line ${index + 1}`, values: [line] } : [],
  );
  if (rows.length > 1 && rows.every(({ values }) => /\S\t/.test(values[0]))) {
    throw new InputError(
      `${path} has a tab in every line, as a table has. Name its column, or save the texts as JSONL.`,
    );
  }
  return rows;
}
