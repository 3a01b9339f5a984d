import { InputError } from '../../common/errors';
import { checkLimit, MAX_TEXT_CHARACTERS } from '../../common/limits';
import { quote } from './columns';
import type { DataRow } from './read';

const TOTALS = /^\s*(?:(?:grand |sub)?totals?|sum|average|mean|overall|gesamt|summe|合计)\s*:?\s*$/i;

/** Refuses a cell that would be scored wrongly in silence. Only a text to be scored may be empty. */
export function checkCells(place: string, cells: Record<string, string | undefined>): void {
  for (const [role, cell] of Object.entries(cells)) {
    if (cell === undefined) continue;
    checkLimit(`${place}: the ${role}`, cell.length, MAX_TEXT_CHARACTERS, 'characters', 'Shorten it.');
    if (role !== 'text' && !/\S/.test(cell))
      throw new InputError(`${place}: the ${role} is empty. Fill it, or remove the row.`);
  }
}

/** A spreadsheet often ends in a row that sums up the others. */
export function totalsWarnings(rows: readonly DataRow<string>[]): string[] {
  const { place, cells } = rows.at(-1)!;
  const label = Object.entries(cells).find(([role, cell]) => role !== 'answer' && TOTALS.test(cell))?.[1];
  if (label === undefined || rows.length === 1) return [];
  return [
    `The last row, at ${place}, says ${quote(label)}, and counts like any other. If it is a row of totals, remove it.`,
  ];
}
