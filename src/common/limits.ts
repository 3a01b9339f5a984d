import { InputError } from './errors';

/** A text is refused by its length before it is tokenised, and by its tokens after. */
export const MAX_TEXT_CHARACTERS = 1_000_000;
export const MAX_TEXT_TOKENS = 65_536;
/** A trace is read and written as one string, and V8's end at 512 MiB. */
export const MAX_TRACE_CHARACTERS = 500_000_000;

export function checkLimit(subject: string, size: number, limit: number, unit: string, wayOut: string): void {
  if (size <= limit) return;
  const [has, most] = [size, limit].map((count) => count.toLocaleString('en-US'));
  throw new InputError(`${subject} has ${has} ${unit}, and the limit is ${most}. ${wayOut}`);
}

const UNITS = ['B', 'kB', 'MB', 'GB', 'TB'];

/** In decimal units, as the Hugging Face hub shows sizes: 548 MB, 1.5 GB. */
export function formatBytes(bytes: number): string {
  const rounded = Number(bytes.toPrecision(3));
  const power = Math.min(UNITS.length - 1, Math.floor(Math.log10(Math.max(1, rounded)) / 3));
  return `${Number((rounded / 1000 ** power).toFixed(1))} ${UNITS[power]}`;
}
