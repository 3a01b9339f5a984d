import { quote } from '../files/data-set/columns';
import { InputError } from '../trace/errors';
import { checkLimit, MAX_TEXT_CHARACTERS } from '../trace/limits';
import type { MetricSettings } from './metrics';

/** 1.000, 1.000.000, 1 000 and 3,5: numbers as a spreadsheet of another country writes them. */
const FOREIGN_NUMBER = /^-?(?:[1-9]\d{0,2}(?:\.000|(?:\.\d{3}){2,}|(?:[\s'’]\d{3})+)(?:,\d+)?|\d+,\d{1,2})$/;
const SPREADSHEET_ERROR = /^#(?:N\/A|[A-Z/0]+[!?])$/;

/** Refuses a cell that would be scored wrongly in silence. Only a text to be scored may be empty. */
export function checkCells(place: string, cells: Record<string, string>, settings: MetricSettings): void {
  for (const [role, cell] of Object.entries(cells)) {
    checkLimit(`${place}: the ${role}`, cell.length, MAX_TEXT_CHARACTERS, 'characters', 'Shorten it.');
    if (role !== 'text' && !/\S/.test(cell))
      throw new InputError(`${place}: the ${role} is empty. Fill it, or remove the row.`);
  }
  const answer = cells.answer?.trim() ?? '';
  if (settings.answerFormat === 'text' || settings.answerPattern !== undefined) return;
  if (SPREADSHEET_ERROR.test(answer))
    throw new InputError(
      `${place}: the answer is the spreadsheet error ${answer}. Mend it, or remove the row.`,
    );
  if (FOREIGN_NUMBER.test(answer)) {
    throw new InputError(
      `${place}: the answer ${quote(answer)} can be read in two ways. Write numbers as 1000 or 3.5, or set the answer format to text.`,
    );
  }
}
