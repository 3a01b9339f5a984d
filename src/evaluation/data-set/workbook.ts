// Rows from an xlsx workbook: from the one sheet whose header holds the wanted columns.
import { crc32 } from 'node:zlib';
import { InputError } from '../../common/errors';
import { checkLimit } from '../../common/limits';
import type { Unreadable } from './cell';
import { listNames, quote, type Row, type Selection } from './columns';
import { damagedFile, explainDamage } from './damage';
import { checkNotHeader, chooseHeader, missingHeader, TITLE_LINES, type Header } from './header';
import { readSheet, unzipSync, zipSync } from './libraries';
import { sizeCounter } from './limits';
import { rowReader } from './row-reader';
import { cellKey, readMarkup, type WorkbookFiles, type SheetMarkup } from './workbook-markup';
import { workbookValue } from './workbook-values';

interface Sheet extends SheetMarkup {
  values: unknown[][];
}

const KIND = 'a workbook or a ZIP archive';
const WORKBOOK = 'xl/workbook.xml';
/** The library fills in every empty cell up to the last one that has a value. */
const MAX_CELLS = 50_000_000;

export async function workbookRows(bytes: Buffer, selection: Selection): Promise<Row[]> {
  const { path, columns } = selection;
  const sheets = await explainDamage(path, KIND, () => readSheets(bytes, path));
  const label = ({ name }: Sheet): string[] => (sheets.length > 1 ? [`sheet ${quote(name)}`] : []);
  const found = sheets.flatMap((sheet) => {
    const header = chooseHeader(headerCandidates(sheet), columns, [path, ...label(sheet)].join(', '), 'row');
    return header ? { sheet, header } : [];
  });
  const shown = found.filter(({ sheet }) => !sheet.hidden);
  const tables = shown.length > 0 ? shown : found;
  if (tables.length > 1) {
    const names = listNames(tables.map(({ sheet }) => sheet.name));
    throw new InputError(
      `${path} has these columns in several sheets (${names}). Hide or remove all but one.`,
    );
  }
  if (tables.length === 1)
    return rowsBelow(tables[0].header, tables[0].sheet, label(tables[0].sheet), selection);
  const candidates = sheets.flatMap(headerCandidates);
  if (candidates.length === 0) return [];
  throw missingHeader(candidates, columns, path);
}

async function readSheets(bytes: Buffer, path: string): Promise<Sheet[]> {
  const parts = unpack(bytes, path);
  const markups = readMarkup(parts);
  const cells = markups.reduce((sum, { height, width }) => sum + height * width, 0);
  checkLimit(
    path,
    cells,
    MAX_CELLS,
    'cells up to its last filled ones',
    'Remove stray cells, or use a part of it.',
  );
  // The library knows only one of the two spellings for dates that count from 1904.
  parts[WORKBOOK] = Buffer.from(
    Buffer.from(parts[WORKBOOK]).toString().replace('date1904="true"', 'date1904="1"'),
  );
  // It takes nothing but an archive. This one is not compressed, so nothing is unpacked twice or without a limit.
  const archive = zipSync(parts, { level: 0 }).buffer;
  const sheets = [];
  for (const { position, ...markup } of markups)
    sheets.push({ ...markup, values: await readSheet(archive, position, { trim: false }) });
  return sheets;
}

function unpack(bytes: Buffer, path: string): WorkbookFiles {
  const count = sizeCounter(path);
  const isNeeded = (name: string): boolean => /^xl\/.*\.(xml|rels)$/.test(name);
  const names: string[] = [];
  // This first pass only reads the archive's directory.
  unzipSync(bytes, {
    filter: ({ name, originalSize }) => {
      names.push(name);
      if (isNeeded(name)) count(originalSize);
      return false;
    },
  });
  if (!names.includes(WORKBOOK))
    throw new InputError(
      `${path} is a document or a ZIP archive, and no xlsx workbook. Unpack it, or save it as xlsx or CSV.`,
    );
  const parts = unzipSync(bytes, { filter: ({ name }) => isNeeded(name) });
  const wrong = Object.keys(parts).find((name) => !holdsChecksum(bytes, parts[name]));
  if (wrong) throw damagedFile(path, KIND, `${wrong} has the wrong checksum`);
  return parts;
}

/** The ZIP reader neither checks a part's CRC-32 nor tells where it stands, so it is looked for from the end. */
function holdsChecksum(archive: Buffer, part: Uint8Array): boolean {
  const checksum = Buffer.alloc(4);
  checksum.writeUInt32LE(crc32(part));
  return archive.lastIndexOf(checksum) >= 0;
}

function valueAt({ values, cells }: Sheet, row: number, column: number): string | Unreadable {
  return workbookValue(values.at(row)?.[column], cells.get(cellKey(row, column)));
}

function rowAt(sheet: Sheet, row: number, width: number): (string | Unreadable)[] {
  return Array.from({ length: width }, (_, column) => valueAt(sheet, row, column));
}

function headerCandidates(sheet: Sheet): Header[] {
  return sheet.values.slice(0, TITLE_LINES).flatMap((_, index) => {
    const names = rowAt(sheet, index, sheet.width).map((name) => (typeof name === 'string' ? name : ''));
    const width = names.findLastIndex((name) => name.trim() !== '') + 1;
    return width > 0 ? { index, names: names.slice(0, width) } : [];
  });
}

/** `label` names the sheet in a place, if the workbook has several. */
function rowsBelow(header: Header, sheet: Sheet, label: string[], selection: Selection): Row[] {
  const placeOf = (row: number): string => [...label, `row ${row + 1}`].join(', ');
  const reader = rowReader(header.names, selection, `${selection.path}, ${placeOf(header.index)}`);
  const tops = mergedTops(sheet, header, reader.indices);
  const rows: Row[] = [];
  for (let row = header.index + 1; row < sheet.height && rows.length < selection.rows; row++) {
    const cells = rowAt(sheet, row, header.names.length);
    if (cells.every((cell) => typeof cell === 'string' && cell.trim() === '')) continue;
    checkNotHeader(header, cells, `${selection.path}, ${placeOf(row)}`);
    rows.push(
      reader.read(placeOf(row), (column) => valueAt(sheet, tops.get(cellKey(row, column)) ?? row, column)),
    );
  }
  return rows;
}

/** A cell that is merged over several rows counts for each of them. Gives its top row by `cellKey`. */
function mergedTops({ merges, height }: Sheet, header: Header, columns: number[]): Map<number, number> {
  const tops = new Map<number, number>();
  for (const { top, bottom, column } of merges) {
    if (top <= header.index || !columns.includes(column)) continue;
    for (let row = top + 1; row <= Math.min(bottom, height); row++) tops.set(cellKey(row, column), top);
  }
  return tops;
}
