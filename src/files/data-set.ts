import { extname } from 'node:path';
import { InputError } from '../trace/errors';
import { checkLimit } from '../trace/limits';
import { cellOf } from './data-set/cell';
import { foldName, type Row, type Selection } from './data-set/columns';
import { jsonRows, looksLikeJson } from './data-set/json';
import { findHeader, missingHeader, tableRows } from './data-set/table';
import { readText } from './text';

export const MAX_DATA_SET_BYTES = 200e6;
const MAX_DATA_SET_ROWS = 1_000_000;

export interface DataRow<Role extends string> {
  /** Where the row is, for messages: "line 7", or "row 7" in a JSON array. */
  place: string;
  /** A list is given as it was written, or as JSON. An optional role may be missing. */
  cells: Record<Role, string>;
  /** The items of the cells that hold a list. */
  lists: Partial<Record<Role, string[]>>;
}

export interface DataSetOptions<Role extends string> {
  /** The roles whose cells may hold a list. Text such as `['a', 'b']` counts as one, and `[1, 2]` does not. */
  lists?: Role[];
  /** The roles that are left out where their column is absent, or has the default name and is unusable. */
  optional?: Role[];
  /** Reads only so many rows, from the start. */
  rows?: number;
}

/**
 * Reads JSONL, JSON, CSV, TSV or plain text. `columns` names a column or a path for each role, such as
 * `{ prompt: 'doc.question', text: undefined }`; a role without a name takes the column that is called as it is.
 */
export async function readDataSet<Role extends string>(
  path: string,
  columns: Record<Role, string | undefined>,
  options: DataSetOptions<NoInfer<Role>> = {},
): Promise<DataRow<Role>[]> {
  const roles = Object.keys(columns) as Role[];
  const wanted = roles.map((role) => ({
    name: columns[role] ?? role,
    named: columns[role] !== undefined,
    list: options.lists?.includes(role) ?? false,
    optional: options.optional?.includes(role) ?? false,
  }));
  const text = await readText(path, MAX_DATA_SET_BYTES);
  const rows = /\S/.test(text) ? rowsOf(text, { path, columns: wanted, rows: options.rows ?? Infinity }) : [];
  if (rows.length === 0) throw new InputError(`${path} has no rows. Choose a file that has data.`);
  checkLimit(path, rows.length, MAX_DATA_SET_ROWS, 'rows', 'Use a part of it.');
  return rows.map(({ place, cells }) => {
    const byRole = <Value>(values: (Value | undefined)[]): Record<Role, Value> =>
      Object.fromEntries(
        values.flatMap((value, at) => (value === undefined ? [] : [[roles[at], value]])),
      ) as Record<Role, Value>;
    return {
      place,
      cells: byRole(cells.map((cell) => cell?.text)),
      lists: byRole(cells.map((cell) => cell?.items)),
    };
  });
}

function rowsOf(text: string, selection: Selection): Row[] {
  const extension = extname(selection.path).toLowerCase();
  const isTable = ['.csv', '.tsv', '.tab'].includes(extension);
  if (['.json', '.jsonl', '.ndjson'].includes(extension) || (!isTable && looksLikeJson(text))) {
    return jsonRows(text, selection);
  }
  const lines = text.split(/\r\n?|\n/);
  const header = findHeader(lines, selection);
  // Excel saves a table as .txt too.
  if (header && (isTable || header.names.length > 1)) return tableRows(lines, header, selection);
  const needed = selection.columns.filter(({ optional }) => !optional);
  const isPlain = needed.every(
    ({ name, named }) => foldName(name) === 'text' || (!named && needed.length === 1),
  );
  if (isPlain && !isTable) return plainRows(lines, selection);
  if (header) return tableRows(lines, header, selection);
  throw missingHeader(lines, selection);
}

function plainRows(lines: string[], { path, columns, rows }: Selection): Row[] {
  const filled = lines.flatMap((line, index) =>
    /\S/.test(line) ? { place: `line ${index + 1}`, line } : [],
  );
  if (filled.length > 1 && filled.every(({ line }) => /\S\t/.test(line))) {
    throw new InputError(
      `${path} has a tab in every line, as a table has. Name its column, or save the texts as JSONL.`,
    );
  }
  const match = { index: 0, name: 'text', rest: [] };
  return filled.slice(0, rows).map(({ place, line }) => ({
    place,
    cells: columns.map((column) =>
      column.optional && foldName(column.name) !== 'text'
        ? undefined
        : cellOf(line, match, column, `${path}, ${place}`),
    ),
  }));
}
