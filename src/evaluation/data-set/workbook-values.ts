// A workbook's cell as text: its whole value, in the kind of notation that the sheet shows.
import { Unreadable } from './cell';
import { timestampText, timeText } from './scalars';
import type { CellMarkup } from './workbook-markup';

/** Excel keeps and shows no more, so the sum of 0.1 and 0.2 is 0.3 there. */
const DIGITS = 15;
const MAX_CHARACTERS = 32_767;
const MILLISECONDS_A_DAY = 86_400_000;
const AS_TEXT = 'Format the cell as text, and type it again.';

/** `value` is what the library read. An empty cell gives an empty text. */
export function workbookValue(value: unknown, markup?: CellMarkup): string | Unreadable {
  const { type, stored = '', formula = false, calculated = true, format = '' } = markup ?? {};
  if (type === 'e') return new Unreadable(`holds the error ${stored}. Mend the cell, or remove the row.`);
  const isEmpty = value === null || value === undefined;
  // In place of a result, openpyxl stores nothing and XlsxWriter a zero.
  if (formula && (isEmpty ? type !== 'str' : stored === '0' && !calculated))
    return new Unreadable(
      'holds a formula with no result. Recalculate the workbook in a spreadsheet program, and save it.',
    );
  if (isEmpty) return '';
  if (typeof value === 'string' && value.length === MAX_CHARACTERS)
    return new Unreadable(
      'is as long as a cell can be, so its end was likely cut off. Save the data as JSONL.',
    );
  // Without its colours, conditions and literal text. Sections after the first are for negative numbers and zero.
  const [code] = format
    .replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]/gi, '')
    .toLowerCase()
    .split(';');
  if (value instanceof Date) return dateText(value, Number(stored), code);
  if (typeof value === 'string') return value.replace(/\r\n?/g, '\n');
  if (typeof value !== 'number') return JSON.stringify(value);

  const rounded = (number: number): number => Number(number.toPrecision(DIGITS));
  if (Math.abs(value) >= 10 ** DIGITS)
    return new Unreadable(`is a number with more digits than a workbook keeps. ${AS_TEXT}`);
  if (code.includes('%')) return `${rounded(100 * value)}%`;
  if (/%/.test(format.replace(/\[[^\]]*\]/g, ''))) return `${rounded(value)}%`;
  const text = String(formula ? rounded(value) : value);
  return /^0+$/.test(code) && /^\d+$/.test(text) ? text.padStart(code.length, '0') : text;
}

/** `days` is the stored number, and `code` the format. Both are empty for a plain date. */
function dateText(date: Date, days: number, code: string): string | Unreadable {
  const step = /s\.0/.test(code) ? 1 : 1000;
  const nanoseconds = (milliseconds: number): bigint =>
    BigInt(Math.round(milliseconds / step) * step) * 1_000_000n;
  const [hasYear, hasDay, hasTime] = [/[ye]/, /d/, /[hs]/].map((token) => token.test(code));
  if (Number.isNaN(date.getTime())) return new Unreadable(`holds a date that is out of range. ${AS_TEXT}`);
  if (hasTime && !hasYear && !hasDay) {
    const elapsed = code.includes('[') ? Math.abs(days) : Math.abs(days) % 1;
    const time = `${days < 0 ? '-' : ''}${timeText(nanoseconds(elapsed * MILLISECONDS_A_DAY))}`;
    return code.includes('s') ? time : time.replace(/:00$/, '');
  }
  if (code && !hasYear)
    return new Unreadable(`is a date shown without its year, such as Excel makes of 1/2. ${AS_TEXT}`);
  // Excel counts a 29 February 1900, and the library allows for it even in the dates before.
  const early = date.getTime() >= Date.UTC(1899, 11, 31) && date.getTime() < Date.UTC(1900, 1, 28);
  const text = timestampText(nanoseconds(date.getTime() + (early ? MILLISECONDS_A_DAY : 0)));
  if (!hasYear || hasDay || typeof text !== 'string') return text;
  return text.slice(0, code.includes('m') ? 7 : 4);
}
