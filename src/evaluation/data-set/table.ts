// Rows from CSV and TSV. The header is the line that holds the wanted columns, which also shows the delimiter.
import { CsvError, parse } from 'csv-parse/sync';
import { InputError } from '../../common/errors';
import { cellOf } from './cell';
import { requireColumn, type Row, type Selection } from './columns';
import { checkNotHeader, TITLE_LINES, type Header } from './header';

interface DelimitedHeader extends Header {
  delimiter: string;
}

interface Line {
  /** From 1: where the record starts. */
  number: number;
  cells: string[];
}

/** People who type a table put spaces around its delimiters, in the header as in the rows. */
const DELIMITERS = ['\t', ' , ', ', ', ',', ' ; ', '; ', ';', ' | ', '|'];
/** For a table of one column, whose commas are text. No text file holds this. */
const NO_DELIMITER = '\0';

/** Each early line as a header, under the delimiter that splits it most. */
export function headerCandidates(lines: string[]): DelimitedHeader[] {
  return lines.slice(0, TITLE_LINES).flatMap((line, index) => {
    const readings = [NO_DELIMITER, ...DELIMITERS].flatMap((delimiter) => {
      try {
        return parse(line, { delimiter }).map((names) => ({ index, delimiter, names }));
      } catch {
        return [];
      }
    });
    return readings.sort((a, b) => b.names.length - a.names.length).slice(0, 1);
  });
}

export function tableRows(lines: string[], header: DelimitedHeader, selection: Selection): Row[] {
  const { path, columns } = selection;
  const { names } = header;
  const matches = columns.map((column) => requireColumn(names, column, `${path}, line ${header.index + 1}`));
  const width = names.findLastIndex((name) => name.trim() !== '') + 1;
  return recordsOf(lines, header, selection).map(({ number, cells }) => {
    const filled = cells.findLastIndex((cell) => cell.trim() !== '') + 1;
    const place = `line ${number}`;
    if (cells.length < width || filled > width) {
      const fault = `${path}, ${place} has ${filled > width ? filled : cells.length} cells, and the header has ${width}`;
      throw new InputError(
        `${fault}. Mend or remove it; a cell that holds the delimiter needs double quotes.`,
      );
    }
    checkNotHeader(header, cells, `${path}, ${place}`);
    return {
      place,
      cells: matches.map(
        (match, at) => match && cellOf(cells[match.index], match, columns[at], `${path}, ${place}`),
      ),
    };
  });
}

const isFilled = ({ cells }: Line): boolean => cells.some((cell) => cell.trim() !== '');

/** The records below the header that are not blank. */
function recordsOf(
  lines: string[],
  { index, delimiter }: DelimitedHeader,
  { path, rows }: Selection,
): Line[] {
  const body = lines.slice(index + 1).join('\n');
  const records: Line[] = [];
  let number = index + 2;
  try {
    parse(body, {
      delimiter: [delimiter, delimiter.replaceAll(' ', '')],
      record_delimiter: '\n',
      relax_column_count: true,
      on_record: (cells: string[], { lines: read }) => {
        const record = { number, cells };
        number = index + 2 + read;
        if (isFilled(record) && records.length < rows) records.push(record);
        return null;
      },
    });
    return records;
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // Scripts write TSV with no quoting at all. A writer that quotes would have doubled an inner quote.
    if (delimiter === '\t' && !body.includes('""') && error.code !== 'CSV_QUOTE_NOT_CLOSED') {
      return body
        .split('\n')
        .map((line, at) => ({ number: index + 2 + at, cells: line.split('\t') }))
        .filter(isFilled)
        .slice(0, rows);
    }
    if (records.length === rows) return records;
    const fault =
      error.code === 'CSV_QUOTE_NOT_CLOSED' ? 'a quote is never closed' : 'a quote is out of place';
    throw new InputError(
      `${path}, line ${number}: ${fault}. Put the cell in double quotes, and double those inside it.`,
    );
  }
}
