// Tells a data set's format by its first bytes, whatever the file is called, and hands it to that reader.
import { open, stat } from 'node:fs/promises';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { codeOf, explainFault } from '../../files/faults';
import { decodeText, readBytes } from '../../files/text';
import type { Row, Selection } from './columns';
import { explainDamage } from './damage';
import { MAX_DATA_SET_BYTES, tooLargeUnpacked } from './limits';
import { readSavedFolder } from './saved-folder';
import { textRows } from './text';

const PARQUET = 'PAR1\x15';

export async function fileRows(selection: Selection): Promise<Row[]> {
  const { path } = selection;
  const streams = await readSavedFolder(path);
  if (streams) return (await import('./arrow')).arrowRows(streams, selection);
  const rows = await parquetFileRows(selection).catch((error: unknown) => {
    throw explainFault(error, 'read', path);
  });
  return rows ?? bytesRows(await unpacked(await readBytes(path, MAX_DATA_SET_BYTES), path), selection);
}

/** Parquet on disk is read in pieces, so that the columns and rows that are not wanted cost nothing. */
async function parquetFileRows(selection: Selection): Promise<Row[] | undefined> {
  const stats = await stat(selection.path);
  if (!stats.isFile()) return undefined;
  const file = await open(selection.path);
  const slice = async (start: number, end = stats.size): Promise<ArrayBuffer> => {
    const bytes = new Uint8Array(Math.max(0, Math.min(end, stats.size) - start));
    const { bytesRead } = await file.read(bytes, 0, bytes.length, start);
    return bytesRead === bytes.length ? bytes.buffer : bytes.buffer.slice(0, bytesRead);
  };
  try {
    if (!startsWith(Buffer.from(await slice(0, PARQUET.length)), PARQUET)) return undefined;
    return await (await import('./parquet')).parquetRows({ byteLength: stats.size, slice }, selection);
  } finally {
    await file.close();
  }
}

async function bytesRows(bytes: Buffer, selection: Selection): Promise<Row[]> {
  if (startsWith(bytes, PARQUET)) {
    const slice = (start: number, end?: number): ArrayBuffer =>
      new Uint8Array(bytes.subarray(start, end)).buffer;
    return (await import('./parquet')).parquetRows({ byteLength: bytes.length, slice }, selection);
  }
  if (startsWith(bytes, 'ARROW1\0\0') || startsWith(bytes, '\xff\xff\xff\xff'))
    return (await import('./arrow')).arrowRows([bytes], selection);
  if (startsWith(bytes, 'PK\x03\x04')) return (await import('./workbook')).workbookRows(bytes, selection);
  return textRows(decodeText(bytes, selection.path), selection);
}

async function unpacked(bytes: Buffer, path: string): Promise<Buffer> {
  if (!startsWith(bytes, '\x1f\x8b')) return bytes;
  return explainDamage(path, 'a gzip file', () =>
    promisify(gunzip)(bytes, { maxOutputLength: MAX_DATA_SET_BYTES, chunkSize: 1 << 20 }).catch(
      (error: unknown) => {
        throw codeOf(error) === 'ERR_BUFFER_TOO_LARGE' ? tooLargeUnpacked(path) : error;
      },
    ),
  );
}

function startsWith(bytes: Buffer, signature: string): boolean {
  return bytes.toString('latin1', 0, signature.length) === signature;
}
