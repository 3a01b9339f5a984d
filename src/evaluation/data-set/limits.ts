// The limits of a data set. They hold for what a file unpacks to, which may be a thousand times its size.
import { InputError } from '../../common/errors';
import { checkLimit, formatBytes } from '../../common/limits';

export const MAX_DATA_SET_BYTES = 200e6;
const MAX_DATA_SET_ROWS = 1_000_000;

export function checkRowCount(path: string, count: number): void {
  checkLimit(path, count, MAX_DATA_SET_ROWS, 'rows', 'Use a part of it.');
}

export function tooLargeUnpacked(path: string): InputError {
  return new InputError(
    `${path} unpacks to more than the limit of ${formatBytes(MAX_DATA_SET_BYTES)}. Use a part of it.`,
  );
}

/** Gives a function that adds up sizes, and refuses the file when their sum passes the limit. */
export function sizeCounter(path: string): (bytes: number) => void {
  let total = 0;
  return (bytes) => {
    total += bytes;
    if (total > MAX_DATA_SET_BYTES) throw tooLargeUnpacked(path);
  };
}
