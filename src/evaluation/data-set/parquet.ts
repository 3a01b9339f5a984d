// Rows from Parquet. Only the wanted columns are read, and only the row groups that hold the wanted rows.
import { gunzipSync } from 'node:zlib';
import type { AsyncBuffer, Compressors, FileMetaData, RowGroup } from 'hyparquet';
import { InputError } from '../../common/errors';
import { quote, type Row, type Selection } from './columns';
import { damagedFile, explainDamage } from './damage';
import {
  compressors,
  parquetMetadataAsync,
  parquetReadObjects,
  parquetSchema,
  tableFromIPC,
  Type,
} from './libraries';
import { checkRowCount, MAX_DATA_SET_BYTES, sizeCounter, tooLargeUnpacked } from './limits';
import { parquetValue, PARSERS, withoutDecimals } from './parquet-values';
import { rowReader } from './row-reader';
import { DURATION } from './scalars';

const KIND = 'a Parquet file';

export async function parquetRows(file: AsyncBuffer, selection: Selection): Promise<Row[]> {
  const { path } = selection;
  const metadata = await explainDamage(path, KIND, () => parquetMetadataAsync(file));
  const { children } = await explainDamage(path, KIND, () => parquetSchema(metadata));
  const names = children.map(({ element }) => element.name);
  if (names.some((name) => typeof name !== 'string')) throw damagedFile(path, KIND, 'a column has no name');
  const reader = rowReader(names, selection);
  const rowCount = Math.min(selection.rows, Number(metadata.num_rows));
  checkRowCount(path, rowCount);

  const columns = reader.indices.map((index) => names[index]);
  const records = await explainDamage(path, KIND, () => readRecords(file, metadata, columns, rowCount, path));
  if (records.length !== rowCount) throw damagedFile(path, KIND, 'rows are missing');
  const durations = durationColumns(metadata);
  return explainDamage(path, KIND, () =>
    records.map((record, row) =>
      reader.read(`row ${row + 1}`, (index) => {
        const value: unknown = record[names[index]];
        if (value === undefined) throw damagedFile(path, KIND, `${quote(names[index])} ends early`);
        return durations.includes(names[index]) ? DURATION : parquetValue(value, children[index]);
      }),
    ),
  );
}

async function readRecords(
  file: AsyncBuffer,
  metadata: FileMetaData,
  columns: string[],
  rowCount: number,
  path: string,
): Promise<Record<string, unknown>[]> {
  checkChunks(metadata.row_groups, columns, rowCount, path);
  let clipped = false;
  // pandas puts a million rows in one group. Its first rows lie at the start of each column's chunk.
  const slice: AsyncBuffer['slice'] = (start, end = file.byteLength) => {
    clipped ||= end - start > MAX_DATA_SET_BYTES;
    return file.slice(start, Math.min(end, start + MAX_DATA_SET_BYTES));
  };
  try {
    return await parquetReadObjects({
      file: { byteLength: file.byteLength, slice },
      metadata: { ...metadata, schema: metadata.schema.map(withoutDecimals) },
      columns,
      rowEnd: rowCount,
      utf8: false,
      parsers: PARSERS,
      compressors: countingCompressors(path),
    });
  } catch (error) {
    throw clipped ? tooLargeUnpacked(path) : error;
  }
}

/** Refuses by what the footer says, before anything is unpacked. A list of nulls takes memory, but no bytes. */
function checkChunks(groups: RowGroup[], columns: string[], rowCount: number, path: string): void {
  const count = sizeCounter(path);
  let left = rowCount;
  for (const group of groups) {
    if (left <= 0) return;
    const share = Math.min(1, left / Number(group.num_rows));
    left -= Number(group.num_rows);
    for (const { meta_data: chunk } of group.columns) {
      if (!chunk || !columns.includes(chunk.path_in_schema[0])) continue;
      if (chunk.codec === 'LZO') throw new InputError(`${path} is compressed with LZO. Save it with zstd.`);
      const size = Math.max(Number(chunk.total_uncompressed_size), 4 * Number(chunk.num_values));
      // The library stops after the wanted rows only in a column that is not nested.
      count(chunk.path_in_schema.length === 1 ? share * size : size);
    }
  }
}

function countingCompressors(path: string): Compressors {
  const count = sizeCounter(path);
  // Node's own gzip is faster than the library's, and checks the checksum.
  const all: Compressors = {
    ...compressors,
    GZIP: (page, size) => gunzipSync(page, { maxOutputLength: size || 1 }),
  };
  return Object.fromEntries(
    Object.entries(all).map(([codec, unpack]) => [
      codec,
      (page: Uint8Array, size: number) => {
        count(size);
        return unpack(page, size);
      },
    ]),
  );
}

/** Parquet stores a span of time as a bare integer. Only the schema that Arrow's writers add says what it is. */
function durationColumns({ key_value_metadata: notes = [] }: FileMetaData): string[] {
  const schema = notes.find(({ key }) => key === 'ARROW:schema')?.value ?? '';
  try {
    const { fields } = tableFromIPC(Buffer.from(schema, 'base64')).schema;
    return fields.filter(({ type }) => type.typeId === Type.Duration).map(({ name }) => name);
  } catch {
    // The rows can be read without it.
    return [];
  }
}
