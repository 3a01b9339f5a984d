// Rows from the formats whose columns are known before the first row: Parquet, Arrow and workbooks.
import { cellOf } from './cell';
import { requireColumn, type Row, type Selection } from './columns';
import { sizeCounter } from './limits';

export interface RowReader {
  /** The file's columns that must be read. */
  indices: number[];
  /** `valueAt` gives the row's value in one of those columns. */
  read(place: string, valueAt: (index: number) => unknown): Row;
}

/** `names` are the file's columns, and `namesPlace` is where they stand, for messages. */
export function rowReader(names: string[], { path, columns }: Selection, namesPlace = path): RowReader {
  const matches = columns.map((column) => requireColumn(names, column, namesPlace));
  const isFirst = columns.map(({ name }, at) => columns.findIndex((other) => other.name === name) === at);
  // These formats store a repeated text once, so only the rows show how much text there is.
  const count = sizeCounter(path);
  return {
    indices: [...new Set(matches.flatMap((match) => match?.index ?? []))],
    read: (place, valueAt) => ({
      place,
      cells: matches.map((match, at) => {
        const cell = match && cellOf(valueAt(match.index), match, columns[at], `${path}, ${place}`);
        if (cell && isFirst[at]) count(cell.text.length);
        return cell;
      }),
    }),
  };
}
