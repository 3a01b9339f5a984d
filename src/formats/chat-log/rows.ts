// How a chat log's text divides into conversations, found without reading them all.
import { InputError } from '../../common/errors';
import { jsonValueOf } from '../../common/json';
import { itemsOfList, parseLeniently, type JsonRange } from './json-text';
import { findMessageHolder, looksLikeConversation, looksLikeMessage } from './shapes';

export interface LogRows {
  rows: JsonRange[];
  /** Set if the text is one conversation with a message on each line. */
  messageLines?: JsonRange[];
}

export interface RowChoice {
  /** Counted from 1. */
  row?: number;
  /** A place in the text, such as the cursor's. Between two rows, it picks the one before. */
  offset?: number;
}

/** Enough to get past the tools that a request lists before its messages. */
const HEAD_CHARACTERS = 250_000;

/** Whether the text is meant as a chat log, even if it is malformed. Only its beginning is read. */
export function looksLikeChatLog(text: string): boolean {
  const head = text.slice(0, HEAD_CHARACTERS).trimStart();
  if (!/^(\[\s*){0,2}\{\s*"/.test(head)) return false;
  const first = parseLeniently(head);
  if (looksLikeConversation(first) || (Array.isArray(first) && first.some(looksLikeConversation)))
    return true;
  const lines = linesOf(head).slice(0, 3);
  if (!isJsonLines(head, lines)) return false;
  const values = lines.map((line) => valueOf(head, line));
  return values.some(looksLikeConversation) || values.slice(0, 2).every(looksLikeMessage);
}

export function splitRows(text: string): LogRows {
  const lines = linesOf(text);
  if (lines.length === 0) throw new InputError('The chat log is empty. Give it a list of messages.');
  const whole = { start: lines[0].start, end: lines.at(-1)!.end };
  if (isJsonLines(text, lines)) {
    const isMessage = (line: JsonRange): boolean => looksLikeMessage(valueOf(text, line));
    return lines.slice(0, 2).some(isMessage) ? { rows: [whole], messageLines: lines } : { rows: lines };
  }
  return { rows: text[whole.start] === '[' && isListOfRows(text) ? [...itemsOfList(text)] : [whole] };
}

/** The chosen row's number, from 1. */
export function chooseRow(rows: readonly JsonRange[], { row, offset = 0 }: RowChoice): number {
  if (row === undefined) return Math.max(1, rows.findLastIndex(({ start }) => start <= offset) + 1);
  if (Number.isInteger(row) && row >= 1 && row <= rows.length) return row;
  throw new InputError(
    rows.length === 1
      ? `There is no row ${row}: the log holds one conversation, which is row 1.`
      : `There is no row ${row}: the log holds ${rows.length} conversations. Choose a row from 1 to ${rows.length}.`,
  );
}

/** A CRLF ends in its \n. */
export function lineSeparatorOf(text: string): string {
  return text.includes('\n') ? '\n' : '\r';
}

/** The lines that are not blank, without the space around them. A BOM counts as space. */
function linesOf(text: string): JsonRange[] {
  const lines: JsonRange[] = [];
  const printed = /\S/g;
  const lineEnd = lineSeparatorOf(text);
  for (let found = printed.exec(text); found; found = printed.exec(text)) {
    const newline = text.indexOf(lineEnd, found.index);
    printed.lastIndex = newline < 0 ? text.length : newline;
    lines.push({
      start: found.index,
      end: found.index + text.slice(found.index, printed.lastIndex).trimEnd().length,
    });
  }
  return lines;
}

/** Undefined if the range is not valid JSON. */
function valueOf(text: string, { start, end }: JsonRange): unknown {
  return jsonValueOf(text.slice(start, end));
}

/** The first row may be the broken one, so the next two are asked as well. */
function isJsonLines(text: string, lines: readonly JsonRange[]): boolean {
  if (lines.length < 2) return false;
  const first = text.slice(lines[0].start, lines[0].end);
  const last = text.slice(lines.at(-1)!.start, lines.at(-1)!.end);
  if (typeof valueOf(text, lines[0]) === 'object') return true;
  if (/^[[{\s]+$/.test(first) || /^[\]}\s]+$/.test(last)) return false;
  return lines.slice(1, 3).some((line) => looksLikeConversation(valueOf(text, line)));
}

/** The first item that is either a message or a conversation decides. */
function isListOfRows(text: string): boolean {
  for (const { start, end } of itemsOfList(text)) {
    const item = parseLeniently(text.slice(start, Math.min(end, start + HEAD_CHARACTERS)));
    if (looksLikeMessage(item)) return false;
    if (looksLikeConversation(item) || findMessageHolder(item)) return true;
  }
  return false;
}
