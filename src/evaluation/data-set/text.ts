// Rows from a text file: tells JSON, a table and plain text apart, by the extension and then by the text.
import { extname } from 'node:path';
import { InputError } from '../../common/errors';
import { cellOf } from './cell';
import { foldName, type Row, type Selection } from './columns';
import { chooseHeader, missingHeader } from './header';
import { jsonRows, looksLikeJson } from './json';
import { headerCandidates, tableRows } from './table';

const JSON_EXTENSIONS = ['.json', '.jsonl', '.ndjson'];
const TABLE_EXTENSIONS = ['.csv', '.tsv', '.tab'];
/** Text under such a name may be a table that was misnamed, but is never taken line by line. */
const BINARY_EXTENSIONS = ['.parquet', '.pq', '.arrow', '.feather', '.ipc', '.xlsx', '.xlsm', '.xls'];

export function textRows(text: string, selection: Selection): Row[] {
  const { path, columns } = selection;
  if (!/\S/.test(text)) return [];
  if (/^version https:\/\/git-lfs\.github\.com\/spec\//.test(text))
    throw new InputError(`${path} is a Git LFS pointer, not the data. Run "git lfs pull" in its repository.`);
  const extension = extname(path.replace(/\.(gz|gzip)$/i, '')).toLowerCase();
  const [isJson, isTable, isBinary] = [JSON_EXTENSIONS, TABLE_EXTENSIONS, BINARY_EXTENSIONS].map(
    (extensions) => extensions.includes(extension),
  );
  if (isJson ? /^\s*[[{]/.test(text) : !isTable && looksLikeJson(text)) return jsonRows(text, selection);

  const lines = text.split(/\r\n?|\n/);
  const candidates = headerCandidates(lines);
  const header = chooseHeader(candidates, columns, path, 'line');
  // Excel saves a table as .txt too.
  if (header && (isTable || header.names.length > 1)) return tableRows(lines, header, selection);
  if (isJson || looksLikeJson(text)) return jsonRows(text, selection);
  const needed = columns.filter(({ optional }) => !optional);
  const isPlain = needed.every(
    ({ name, named }) => foldName(name) === 'text' || (!named && needed.length === 1),
  );
  if (isPlain && !isTable && !isBinary) return plainRows(lines, selection);
  if (header) return tableRows(lines, header, selection);
  if ((isTable || isBinary) && /^\s*<(!doctype html|html)/i.test(text))
    throw new InputError(
      `${path} is a web page, not the data. Download the raw file, or save the table as CSV.`,
    );
  throw missingHeader(candidates, columns, path);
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
