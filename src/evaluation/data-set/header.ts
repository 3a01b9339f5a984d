// Finds a table's header below its title, in a text file or a sheet: the line that holds the wanted columns.
import { InputError } from '../../common/errors';
import { beginsAt, foldName, missingColumn, type Column } from './columns';

export interface Header {
  /** Among the lines, from 0. */
  index: number;
  names: string[];
}

/** How many lines from the top may be the header. */
export const TITLE_LINES = 30;

const lacks = (names: string[]) => (column: Column) =>
  !column.optional && !names.some((name) => beginsAt(column.name, name));

/** `place` begins a message, and `unit` is what a line is called there. */
export function chooseHeader<Candidate extends Header>(
  candidates: Candidate[],
  columns: Column[],
  place: string,
  unit: 'line' | 'row',
): Candidate | undefined {
  const [first, ...others] = candidates.filter(({ names }) => !columns.some(lacks(names)));
  const rival = first?.names.length === 1 && others.find(({ names }) => names.length > 1);
  if (!rival) return first;
  throw new InputError(
    `${place}: ${unit} ${first.index + 1} or ${unit} ${rival.index + 1} could be the header. Remove the title, or quote the text.`,
  );
}

/** Lists the names of the candidate that is most like a header. */
export function missingHeader(candidates: Header[], columns: Column[], place: string): InputError {
  const needed = columns.filter(({ optional }) => !optional);
  const { names } = candidates.find(({ names }) => !needed.every(lacks(names))) ??
    candidates.find(({ names }) => names.filter(Boolean).length > 1) ??
    candidates.at(0) ?? { names: [] };
  return missingColumn(names.filter(Boolean), needed.find(lacks(names)) ?? columns[0], place);
}

export function checkNotHeader({ names }: Header, cells: readonly unknown[], place: string): void {
  const repeats = names.every((name, index) => {
    const cell = cells[index] ?? '';
    return typeof cell === 'string' && foldName(name) === foldName(cell);
  });
  if (repeats) throw new InputError(`${place} repeats the header. Remove that line.`);
}
