// The columns that a command asks for, and how their names are matched with a file's.
import { InputError } from '../../common/errors';

export interface Column {
  /** A column's name, or a path into one, such as `doc.choices.0`. */
  name: string;
  /** False if the user left it out, and the name is only a default. */
  named: boolean;
  /** Whether a cell may hold a list. */
  list: boolean;
  /** Whether the file may lack it. */
  optional: boolean;
  /** Whether its cells come as `value`, whatever they hold. */
  raw?: boolean;
}

/** What to read from a file. */
export interface Selection {
  /** The file's path, for messages. */
  path: string;
  columns: Column[];
  /** The most rows to read, from the start. */
  rows: number;
}

export interface Cell {
  /** In a `raw` column, the value's JSON as the file has it, or empty. */
  text: string;
  /** The items, if the cell holds a list and its column may. */
  items?: string[];
  /** As the file has it, if its column is `raw`. */
  value?: unknown;
}

export interface Row {
  place: string;
  /** One for each wanted column, and undefined where an optional one is left out. */
  cells: (Cell | undefined)[];
}

/** The column or field at which a path begins. */
export interface Match {
  index: number;
  name: string;
  /** The steps of the path that follow it. */
  rest: string[];
}

const NAMES_SHOWN = 12;

/** Equal for names that differ only in letter case, accents' encoding, or the spaces around them. */
export function foldName(name: string): string {
  return name.normalize('NFKC').trim().toLowerCase();
}

/** Whether `path` is the column `name`, or leads into it. */
export function beginsAt(path: string, name: string): boolean {
  return `${foldName(path)}.`.startsWith(`${foldName(name)}.`);
}

/**
 * Finds the longest start of `path` that is one of `names`, so a name may hold dots. A match in the same
 * letter case comes first. `place` begins a message.
 */
export function findColumn(names: readonly string[], path: string, place: string): Match | undefined {
  const steps = path.split('.');
  for (let count = steps.length; count > 0; count--) {
    const start = steps.slice(0, count).join('.');
    const exact = names.filter((name) => name === start);
    const found = exact.length > 0 ? exact : names.filter((name) => foldName(name) === foldName(start));
    if (found.length > 1)
      throw new InputError(`${place}: ${found.length} columns are called ${quote(start)}. Rename one.`);
    if (found.length === 1)
      return { index: names.indexOf(found[0]), name: found[0], rest: steps.slice(count) };
  }
  return undefined;
}

/** As `findColumn`, but only an optional column may be missing. */
export function requireColumn(names: readonly string[], column: Column, place: string): Match | undefined {
  const match = findColumn(names, column.name, place);
  if (match || column.optional) return match;
  throw missingColumn(names, column, place);
}

export class MissingColumnError extends InputError {
  constructor(
    message: string,
    /** The columns that there are. */
    readonly names: readonly string[],
  ) {
    super(message);
  }
}

export function missingColumn(names: readonly string[], { name }: Column, place: string): InputError {
  const message = `${place} has no column ${quote(name)}. Name one that it has: ${listNames(names)}.`;
  return new MissingColumnError(message, names);
}

export function listNames(names: readonly string[]): string {
  const shown = names.slice(0, NAMES_SHOWN).map(quote).join(', ');
  return names.length > NAMES_SHOWN ? `${shown}, …` : shown || 'none';
}

export function quote(text: string): string {
  return JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}…` : text);
}
