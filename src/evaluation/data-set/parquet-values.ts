// Parquet's typed values as cells need them, where the library would round them or drop their type.
import type { ParquetParsers, SchemaElement, SchemaTree } from 'hyparquet';
import { isRecord } from '../../common/json';
import { isListLike, isMapLike } from './libraries';
import { bytesText, decimalText, NANOSECONDS_A_DAY, shortestFloat, timestampText, timeText } from './scalars';

const NANOSECONDS = { MILLIS: 1_000_000n, MICROS: 1000n, NANOS: 1n };

/** A point in time, in nanoseconds from 1970. */
class Instant {
  constructor(readonly nanoseconds: bigint) {}
}

/** By default the library gives Dates, which end at the millisecond. */
export const PARSERS: Partial<ParquetParsers> = {
  timestampFromMilliseconds: (count) => new Instant(count * NANOSECONDS.MILLIS),
  timestampFromMicroseconds: (count) => new Instant(count * NANOSECONDS.MICROS),
  timestampFromNanoseconds: (count) => new Instant(count),
  dateFromDays: (days) => new Instant(BigInt(days) * NANOSECONDS_A_DAY),
};

/** The library makes floats of decimals. Without their type it hands over the stored integers. */
export function withoutDecimals(element: SchemaElement): SchemaElement {
  if (scaleOf(element) === undefined) return element;
  return { ...element, converted_type: undefined, logical_type: undefined };
}

function scaleOf({ converted_type, logical_type, scale = 0 }: SchemaElement): number | undefined {
  if (logical_type?.type === 'DECIMAL') return logical_type.scale;
  return converted_type === 'DECIMAL' ? scale : undefined;
}

/** `value` is what the library assembled for the field `node`. */
export function parquetValue(value: unknown, node: SchemaTree): unknown {
  if (node.element.repetition_type !== 'REPEATED') return singleValue(value, node);
  return (value as unknown[]).map((item) => singleValue(item, node));
}

function singleValue(value: unknown, node: SchemaTree): unknown {
  if (value === null || value === undefined) return null;
  if (node.children.length === 0) return scalar(value, node.element);
  const [repeated] = node.children;
  if (isListLike(node)) {
    if (repeated.children.length === 0) return parquetValue(value, repeated);
    return (value as unknown[]).map((item) => parquetValue(item, repeated.children[0]));
  }
  if (!isRecord(value) || node.element.logical_type?.type === 'VARIANT') return value;
  const fields = isMapLike(node)
    ? Object.keys(value).map((key) => [key, repeated.children[1]] as const)
    : node.children.map((child) => [child.element.name, child] as const);
  return Object.fromEntries(fields.map(([key, child]) => [key, parquetValue(value[key], child)]));
}

function scalar(value: unknown, element: SchemaElement): unknown {
  if (typeof value === 'string') return value;
  const { type, logical_type: logical, converted_type: converted } = element;
  if (value instanceof Instant)
    return timestampText(value.nanoseconds, logical?.type === 'TIMESTAMP' && logical.isAdjustedToUTC);
  const scale = scaleOf(element);
  if (scale !== undefined) return decimalText(integerOf(value), scale);
  if (logical?.type === 'TIME') return timeText(integerOf(value) * NANOSECONDS[logical.unit]);
  if (converted === 'TIME_MILLIS') return timeText(integerOf(value) * NANOSECONDS.MILLIS);
  if (converted === 'TIME_MICROS') return timeText(integerOf(value) * NANOSECONDS.MICROS);
  if (value instanceof Uint8Array) return bytesText(value);
  if (typeof value !== 'number') return value;
  if (logical?.type === 'FLOAT16') return shortestFloat(value, 16);
  return type === 'FLOAT' ? shortestFloat(value, 32) : type === 'DOUBLE' ? shortestFloat(value, 64) : value;
}

/** Bytes hold a big-endian integer in two's complement. */
function integerOf(value: unknown): bigint {
  if (!(value instanceof Uint8Array)) return BigInt(value as number | bigint);
  return BigInt.asIntN(8 * value.length, BigInt(`0x0${Buffer.from(value).toString('hex')}`));
}
