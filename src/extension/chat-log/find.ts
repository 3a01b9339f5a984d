// Recognises a chat log in a text, and picks its row.
import { InputError } from '../../common/errors';
import { parseChatLog } from '../../formats/chat-log/parse';
import { chooseRow, looksLikeChatLog, splitRows, type RowChoice } from '../../formats/chat-log/rows';
import type { LogRow } from '../traces/input';

/** With the row's offset in the text. A malformed row is found too, and says what is wrong with it. */
export function findLogRow(text: string, choice: RowChoice): { log: LogRow; start: number } | undefined {
  if (!looksLikeChatLog(text)) {
    if (choice.row === undefined) return undefined;
    throw new InputError('The text is not a chat log, so it has no rows. Leave out the argument row.');
  }
  const { rows } = splitRows(text);
  const row = chooseRow(rows, choice);
  const { start, end } = rows[row - 1];
  const log: LogRow = { text: text.slice(start, end), row, rows: rows.length };
  try {
    parseChatLog(text, { row });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    log.fault = error.message;
  }
  return { log, start };
}
