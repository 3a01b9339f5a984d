// From a chat log's text to one of its conversations, with the places of that conversation's strings.
import { InputError } from '../../common/errors';
import { syntaxFault } from '../../common/json';
import type { Conversation } from '../messages';
import { readPlacedConversation } from './conversation';
import { ConversationFault } from './fault';
import { exactSource, findSyntaxFault, valueFinder, type FoundValue, type JsonRange } from './json-text';
import { chooseRow, lineSeparatorOf, splitRows, type RowChoice } from './rows';
import { MESSAGE_FIELDS, type JsonPath } from './shapes';

/** A JSON string literal of a message, without its quotes. Escapes are as the file has them. */
export interface MessageString extends JsonRange {
  /** The message's index in the conversation. */
  turn: number;
}

export interface ChatLog {
  conversation: Conversation;
  /** Whether the log turns the template's thinking mode on or off, if it says. */
  thinking?: boolean;
  /** The row that was read, from 1. */
  row: number;
  /** How many conversations the text holds. */
  rows: number;
  /**
   * Each message's reasoning, content, and tool calls' names and string arguments, in that order. Messages that are
   * stored as JSON text inside a string have none.
   */
  strings: MessageString[];
}

/**
 * Reads one JSON value, JSON Lines or a list of conversations. Without a choice it takes the first row. Only the
 * chosen row need be valid.
 */
export function parseChatLog(text: string, choice: RowChoice = {}): ChatLog {
  const { rows, messageLines } = splitRows(text);
  const row = chooseRow(rows, choice);
  const fault = (offset: number, message: string): InputError => {
    const line = text.slice(0, offset).split(lineSeparatorOf(text)).length;
    const isOneLine = !text.trim().includes(lineSeparatorOf(text));
    const places = [...(rows.length > 1 ? [`row ${row}`] : []), ...(isOneLine ? [] : [`line ${line}`])];
    const place = places.join(', ').replace(/^./, (letter) => letter.toUpperCase());
    return new InputError(place ? `${place}: ${message}` : message);
  };

  const ranges = messageLines ?? [rows[row - 1]];
  const values = ranges.map((range, index) => parseRange(text, range, messageLines && index, fault));
  const finders = ranges.map((range) => valueFinder(text, range));
  const find = (path: JsonPath): FoundValue =>
    messageLines ? finders[Number(path[0] ?? 0)](path.slice(1)) : finders[0](path);
  try {
    const { strings, ...read } = readPlacedConversation(messageLines ? values : values[0], (path) =>
      exactSource(text, find(path)),
    );
    const literals = strings.flatMap((paths, turn) =>
      paths
        .map(find)
        .filter(({ isExact }) => isExact)
        .map(({ start, end }) => ({ turn, start: start + 1, end: end - 1 })),
    );
    return { ...read, row, rows: rows.length, strings: literals };
  } catch (error) {
    const isPlaced = error instanceof ConversationFault && (error.path.length > 0 || rows.length > 1);
    throw isPlaced ? fault(find(error.path).start, error.message) : error;
  }
}

/** `turn` is given if the range is one message. */
function parseRange(
  text: string,
  { start, end }: JsonRange,
  turn: number | undefined,
  fault: (offset: number, message: string) => InputError,
): unknown {
  const json = text.slice(start, end);
  try {
    return JSON.parse(json);
  } catch (error) {
    const { offset, reason, path } = findSyntaxFault(json) ?? {
      offset: 0,
      reason: syntaxFault(error),
      path: [],
    };
    const at = start + offset;
    const column = at - text.slice(0, at).lastIndexOf(lineSeparatorOf(text));
    const index = turn ?? turnOnPath(path);
    const subject = index === undefined ? 'This' : `Turn ${index + 1}`;
    throw fault(at, `${subject} is not valid JSON at column ${column}: ${reason}. Correct it there.`);
  }
}

function turnOnPath(path: JsonPath): number | undefined {
  const [first, second] = path[0] === 'body' ? path.slice(1) : path;
  const index = typeof first === 'string' && MESSAGE_FIELDS.includes(first) ? second : first;
  return typeof index === 'number' ? index : undefined;
}
