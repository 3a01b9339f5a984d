// The gold answers of a data set, checked before anything is generated or graded.
import { InputError } from '../common/errors';
import type { ResultRow } from '../formats/results';
import { quote } from './data-set/columns';
import type { DataRow } from './data-set/read';
import { LETTERS, readGoldChoices } from './grading/gold-choices';
import type { GradingSettings } from './grading/settings';

export type GoldFields = Pick<ResultRow, 'answer' | 'accepted' | 'choices' | 'firstIndex'>;

/** 1.000, 1.000.000, 1 000 and 3,5: numbers as a spreadsheet of another country writes them. */
const FOREIGN_NUMBER = /^-?(?:[1-9]\d{0,2}(?:\.000|(?:\.\d{3}){2,}|(?:[\s'’]\d{3})+)(?:,\d+)?|\d+,\d{1,2})$/;
const SPREADSHEET_ERROR = /^#(?:N\/A|[A-Z/0]+[!?])$/;
/** As pandas, R and SQL write a missing value. "None" and "Na" can be answers. */
const MISSING = /^(?:-?(?:NaN|nan|NAN)|[nN]\/[aA]|NA|<NA>|NaT|NULL|null)$/;

export interface GoldRequest {
  /** For messages. */
  path: string;
  settings: GradingSettings;
  /** Whether the user named the column of choices. If not, choices that do not fit the gold answers are not used. */
  choicesNamed: boolean;
}

/** The rows have the role `answer`, and may have `choices`. */
export function readGolds(
  rows: readonly DataRow<string>[],
  { path, settings, choicesNamed }: GoldRequest,
): { golds: GoldFields[]; warnings: string[] } {
  const plain = rows.map(({ cells: { answer }, lists: { answer: accepted } }) => ({
    answer,
    ...(accepted && { accepted }),
  }));
  const isLiteral = settings.answerFormat === 'text' || settings.answerPattern !== undefined;
  // Among formulas, 3,5 is a list of two answers.
  const isLatex = plain.some(({ answer, accepted }) =>
    (accepted ?? [answer]).some((item) => /\\[a-z]/.test(item)),
  );
  const checked = (golds: GoldFields[], warnings: string[]): ReturnType<typeof readGolds> => {
    golds.forEach((gold, index) => checkGold(`${path}, ${rows[index].place}`, gold, { isLiteral, isLatex }));
    return { golds, warnings };
  };
  const usesChoices = choicesNamed || rows.some(({ lists }) => lists.choices?.length);
  if (!usesChoices || ['text', 'number'].includes(settings.answerFormat)) return checked(plain, []);

  // A data set may mix open questions with the others.
  const asked = rows.flatMap(({ place, cells, lists: { choices, answer = [cells.answer] } }, index) => {
    if (choicesNamed && !choices && cells.choices.trim() !== '')
      throw new InputError(`${path}, ${place}: the choices are not a list. Write them as ["one", "two"].`);
    return choices?.length ? { index, place, accepted: answer, choices } : [];
  });
  const { letters, firstIndex, warning } = readGoldChoices(asked);
  const misfit = asked.find(
    ({ accepted, choices }, at) => !letters[at] || accepted.length === 0 || choices.length > LETTERS.length,
  );
  if (misfit) {
    const fault =
      misfit.choices.length > LETTERS.length
        ? `there are more than ${LETTERS.length} choices`
        : `the answer ${quote(plain[misfit.index].answer)} is not the letter, the index or the text of a choice`;
    if (choicesNamed) throw new InputError(`${path}, ${misfit.place}: ${fault}. Mend it, or remove the row.`);
    return checked(plain, [
      `The column "choices" was not used for grading, because at ${misfit.place} ${fault}.`,
    ]);
  }
  const golds: GoldFields[] = [...plain];
  asked.forEach(
    ({ index, choices }, at) =>
      (golds[index] = { ...plain[index], accepted: letters[at], choices, firstIndex }),
  );
  return checked(golds, warning ? [warning] : []);
}

/** Refuses a gold answer against which every output would be wrong, or right by chance. */
function checkGold(
  place: string,
  { answer = '', accepted }: GoldFields,
  { isLiteral, isLatex }: { isLiteral: boolean; isLatex: boolean },
): void {
  const items = (accepted ?? [answer]).map((item) => item.trim());
  if (!items.some(Boolean))
    throw new InputError(`${place}: the answer is empty. Fill it, or remove the row.`);
  if (isLiteral) return;
  if (items.every((item) => item === '' || MISSING.test(item))) {
    throw new InputError(
      `${place}: the answer ${quote(answer)} stands for a missing value. Fill it, remove the row, or set the answer format to text.`,
    );
  }
  if (accepted && accepted.length > 1) return;
  if (SPREADSHEET_ERROR.test(items[0]))
    throw new InputError(
      `${place}: the answer is the spreadsheet error ${items[0]}. Mend it, or remove the row.`,
    );
  if (!isLatex && FOREIGN_NUMBER.test(items[0])) {
    throw new InputError(
      `${place}: the answer ${quote(items[0])} can be read in two ways. Write a number as 1000 or 3.5 and a list as 3, 5, or set the answer format to text.`,
    );
  }
}
