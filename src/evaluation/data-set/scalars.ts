// The typed values of Parquet, Arrow and workbooks, as the text that a CSV file would hold for them.
import { isUtf8 } from 'node:buffer';
import { Unreadable } from './cell';

const NANOSECONDS_A_SECOND = 1_000_000_000n;
export const NANOSECONDS_A_DAY = 86_400n * NANOSECONDS_A_SECOND;

export const DURATION = new Unreadable('holds a span of time. Save it as text, or as a number in a unit.');

/** The number with the fewest digits that rounds to the same float: 0.1, not 0.10000000149011612. */
export function shortestFloat(value: number, bits: 16 | 32 | 64): number | string {
  if (!Number.isFinite(value)) return value;
  const round = { 16: roundToHalf, 32: Math.fround, 64: undefined }[bits];
  let shortest = value;
  for (let digits = 1; round && digits <= 9; digits++) {
    shortest = toDigits(value, digits);
    if (round(shortest) === value) break;
  }
  // A large number in JSON may be an integer that lost digits, and is refused. This one is known to be a float.
  return Math.abs(shortest) > Number.MAX_SAFE_INTEGER ? shortest.toExponential() : shortest;
}

/** A tie goes to the even digit, as in NumPy, where `toPrecision` would round it up. */
function toDigits(value: number, digits: number): number {
  const longer = value.toExponential(digits);
  const roundsDown = Number(longer) === value && /[02468]\.?5e/.test(longer);
  return Number(roundsDown ? longer.replace('5e', 'e') : value.toPrecision(digits));
}

/** A float16 has 11 significant bits, and steps of at least 2⁻²⁴. A tie goes to the even step. */
function roundToHalf(value: number): number {
  const step = 2 ** Math.max(-24, Math.floor(Math.log2(Math.abs(value))) - 10);
  const steps = value / step;
  return (Math.abs(steps % 1) === 0.5 ? 2 * Math.round(steps / 2) : Math.round(steps)) * step;
}

/** All the digits of `unscaled` × 10 ^ −`scale`. */
export function decimalText(unscaled: bigint, scale: number): string {
  if (scale <= 0) return String(unscaled * 10n ** BigInt(-scale));
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0');
  return `${unscaled < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** `1944-06-06 06:30:00`, or the date alone at midnight. A time with a zone is given in UTC. */
export function timestampText(nanoseconds: bigint, zoned = false): string | Unreadable {
  const time = ((nanoseconds % NANOSECONDS_A_DAY) + NANOSECONDS_A_DAY) % NANOSECONDS_A_DAY;
  const day = new Date(Number((nanoseconds - time) / 1_000_000n));
  if (Number.isNaN(day.getTime()))
    return new Unreadable('holds a date that is out of range. Save it as text.');
  const [date] = day.toISOString().split('T');
  return time === 0n && !zoned ? date : `${date} ${timeText(time)}${zoned ? '+00:00' : ''}`;
}

/** `06:30:00`, with the fraction of a second if there is one. */
export function timeText(nanoseconds: bigint): string {
  const seconds = nanoseconds / NANOSECONDS_A_SECOND;
  const parts = [seconds / 3600n, (seconds / 60n) % 60n, seconds % 60n];
  const fraction = decimalText(nanoseconds % NANOSECONDS_A_SECOND, 9).slice(1);
  return parts.map((part) => String(part).padStart(2, '0')).join(':') + fraction.replace(/\.?(000)+$/, '');
}

/** Older writers store text as bytes, with nothing to say that it is text. */
export function bytesText(bytes: Uint8Array): string | Unreadable {
  return isUtf8(bytes) && !bytes.includes(0)
    ? Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString()
    : new Unreadable('holds binary data, such as an image. Name a column of text.');
}
