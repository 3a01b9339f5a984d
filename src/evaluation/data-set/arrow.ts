// Rows from Arrow's IPC formats: the file, which is also Feather, and the stream, which `datasets` saves.
import type { Batch, DataType, Field, Table } from '@uwdata/flechette';
import { Unreadable } from './cell';
import type { Row, Selection } from './columns';
import { damagedFile, explainDamage } from './damage';
import { CompressionType, decompressZstd, setCompressionCodec, tableFromIPC, Type } from './libraries';
import { checkRowCount, sizeCounter } from './limits';
import { decompressLz4Frame } from './lz4';
import { rowReader } from './row-reader';
import { bytesText, decimalText, DURATION, shortestFloat, timestampText, timeText } from './scalars';

const KIND = 'an Arrow file';
const FILE_MAGIC = 'ARROW1';
const END_OF_STREAM = '\xff\xff\xff\xff\0\0\0\0';
/** By Arrow's number for a unit of time, and for a precision. */
const NANOSECONDS = [1_000_000_000n, 1_000_000n, 1000n, 1n];
const FLOAT_BITS = [16, 32, 64] as const;

/** `parts` are one file, or the streams of one table. */
export async function arrowRows(parts: Buffer[], selection: Selection): Promise<Row[]> {
  const { path } = selection;
  // A stream that is cut between two batches would otherwise pass for a shorter table.
  if (!parts.every(isWhole)) throw damagedFile(path, KIND, 'its end is missing');
  const table = await explainDamage(path, KIND, () => readTable(parts, path));
  const { fields } = table.schema;
  const reader = rowReader(
    fields.map(({ name }) => name),
    selection,
  );
  if (!reader.indices.every((index) => table.getChildAt(index).data.every(isInBounds)))
    throw damagedFile(path, KIND, 'an offset is out of range');
  const length = Math.min(selection.rows, table.numRows);
  checkRowCount(path, length);
  return explainDamage(path, KIND, () =>
    Array.from({ length }, (_, row) =>
      reader.read(`row ${row + 1}`, (index) => fieldValue(table.getChildAt(index).at(row), fields[index])),
    ),
  );
}

function isWhole(bytes: Buffer): boolean {
  const isFile = bytes.toString('latin1', 0, FILE_MAGIC.length) === FILE_MAGIC;
  return bytes
    .subarray(-8)
    .toString('latin1')
    .endsWith(isFile ? FILE_MAGIC : END_OF_STREAM);
}

/** The library trusts the offsets of texts and lists, so a wrong one would give other text, or exhaust the memory. */
function isInBounds({ length, type, offsets, sizes, values, children = [] }: Batch<unknown>): boolean {
  if (offsets && !sizes && length > 0 && type.typeId !== Type.Union) {
    const end = children.at(0)?.length ?? values.length;
    if (offsets.length <= length || offsets[0] < 0 || offsets[length] > end) return false;
    for (let index = 0; index < length; index++) if (offsets[index] > offsets[index + 1]) return false;
  }
  return children.every(isInBounds);
}

/** The library keeps its codecs in a global, and unpacks every buffer before it returns. */
function readTable(parts: Buffer[], path: string): Table {
  const count = sizeCounter(path);
  const register = (type: 0 | 1, unpack: (bytes: Uint8Array, size: number) => Uint8Array): void =>
    setCompressionCodec(type, {
      encode: (bytes) => bytes,
      decode: (bytes, size) => {
        count(size);
        const unpacked = unpack(bytes, size);
        if (unpacked.length !== size) throw new Error('a buffer has the wrong size');
        return aligned(unpacked);
      },
    });
  register(CompressionType.LZ4_FRAME, decompressLz4Frame);
  register(CompressionType.ZSTD, (bytes) => decompressZstd(bytes));
  const options = { useBigInt: true, useBigIntTimestamp: true, useDecimalInt: true };
  return tableFromIPC(parts.length === 1 ? aligned(parts[0]) : parts.map(aligned), options);
}

/** The library lays typed arrays over the bytes. */
function aligned(bytes: Uint8Array): Uint8Array {
  return bytes.byteOffset % 8 === 0 ? bytes : new Uint8Array(bytes);
}

function fieldValue(value: unknown, { type, metadata }: Field): unknown {
  const isJson = typeof value === 'string' && metadata?.get('ARROW:extension:name') === 'arrow.json';
  return isJson ? JSON.parse(value) : typedValue(value, type);
}

function typedValue(value: unknown, type: DataType): unknown {
  if (value === null || value === undefined) return null;
  const integer = (): bigint => BigInt(value as number | bigint);
  switch (type.typeId) {
    case Type.Dictionary:
      return typedValue(value, type.dictionary);
    case Type.RunEndEncoded:
      return fieldValue(value, type.children[1]);
    case Type.Float:
      return shortestFloat(value as number, FLOAT_BITS[type.precision]);
    case Type.Decimal:
      return decimalText(integer(), type.scale);
    case Type.Date:
      return timestampText(integer() * 1_000_000n);
    case Type.Timestamp:
      return timestampText(integer() * NANOSECONDS[type.unit], Boolean(type.timezone));
    case Type.Time:
      return timeText(integer() * NANOSECONDS[type.unit]);
    case Type.Duration:
    case Type.Interval:
      return DURATION;
    case Type.Union:
      return new Unreadable('holds a union of types. Save it as text.');
    case Type.List:
    case Type.LargeList:
    case Type.FixedSizeList:
    case Type.ListView:
    case Type.LargeListView:
      return Array.from(value as ArrayLike<unknown>, (item) => fieldValue(item, type.children[0]));
    case Type.Struct: {
      const struct = value as Record<string, unknown>;
      return Object.fromEntries(
        type.children.map((child) => [child.name, fieldValue(struct[child.name], child)]),
      );
    }
    case Type.Map: {
      const [, values] = (type.children[0].type as { children: Field[] }).children;
      return Object.fromEntries((value as unknown[][]).map(([key, item]) => [key, fieldValue(item, values)]));
    }
    default:
      return value instanceof Uint8Array ? bytesText(value) : value;
  }
}
