import { InputError } from '../../common/errors';
import { fileRows } from './file';
import { arrayRows } from './json';
import { checkRowCount } from './limits';

export { MAX_DATA_SET_BYTES } from './limits';

/** A file's path, or rows in memory with a name for messages to call them by. */
export type DataSource = string | { name: string; rows: readonly object[] };

export function sourceName(source: DataSource): string {
  return typeof source === 'string' ? source : source.name;
}

export interface DataRow<Role extends string> {
  /** Where the row is, for messages: "line 7", or "row 7" in a file that has no lines. */
  place: string;
  /** A list is given as it was written, or as JSON. An optional role may be missing. */
  cells: Record<Role, string>;
  /** The items of the cells that hold a list. */
  lists: Partial<Record<Role, string[]>>;
  /** The cells of the `raw` roles, if there are any. */
  values?: Partial<Record<Role, unknown>>;
}

export interface DataSetOptions<Role extends string> {
  /** The roles whose cells may hold a list. Text such as `['a', 'b']` counts as one, and `[1, 2]` does not. */
  lists?: Role[];
  /** The roles that are left out where their column is absent, or has the default name and is unusable. */
  optional?: Role[];
  /** The roles whose cells come as the file has them, whatever they hold. */
  raw?: Role[];
  /** Reads only so many rows, from the start. */
  rows?: number;
}

/**
 * Reads any of the `DATA_SET_FORMATS`. `columns` names a column or a path for each role, such as
 * `{ prompt: 'doc.question', text: undefined }`; a role without a name takes the column that is called as it is.
 */
export async function readDataSet<Role extends string>(
  source: DataSource,
  columns: Record<Role, string | undefined>,
  options: DataSetOptions<NoInfer<Role>> = {},
): Promise<DataRow<Role>[]> {
  const roles = Object.keys(columns) as Role[];
  const wanted = roles.map((role) => ({
    name: columns[role] ?? role,
    named: columns[role] !== undefined,
    list: options.lists?.includes(role) ?? false,
    optional: options.optional?.includes(role) ?? false,
    raw: options.raw?.includes(role),
  }));
  const path = sourceName(source);
  const selection = { path, columns: wanted, rows: options.rows ?? Infinity };
  const rows = typeof source === 'string' ? await fileRows(selection) : arrayRows(source.rows, selection);
  if (rows.length === 0) throw new InputError(`${path} has no rows. Choose a file that has data.`);
  checkRowCount(path, rows.length);
  return rows.map(({ place, cells }) => {
    const byRole = <Value>(values: (Value | undefined)[]): Record<Role, Value> =>
      Object.fromEntries(
        values.flatMap((value, at) => (value === undefined ? [] : [[roles[at], value]])),
      ) as Record<Role, Value>;
    return {
      place,
      cells: byRole(cells.map((cell) => cell?.text)),
      lists: byRole(cells.map((cell) => cell?.items)),
      ...(options.raw?.length && { values: byRole(cells.map((cell) => cell?.value)) }),
    };
  });
}

/** The lines of a plain file, or the column "text" of any other data set, without those that are empty. */
export async function readTextColumn(path: string): Promise<string[]> {
  const texts = (await readDataSet(path, { text: undefined })).map(({ cells }) => cells.text).filter(Boolean);
  if (texts.length > 0) return texts;
  throw new InputError(`${path} has no texts. Choose a file that has some.`);
}
