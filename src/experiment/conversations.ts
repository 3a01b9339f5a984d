// An experiment's rows that are conversations: finding their column, and holding out the last reply.
import { InputError, withPlace } from '../common/errors';
import { isRecord, jsonValueOf } from '../common/json';
import { Unreadable } from '../evaluation/data-set/cell';
import { parseLiteral } from '../evaluation/data-set/literal';
import { readDataSet, type DataRow } from '../evaluation/data-set/read';
import { readConversation } from '../formats/chat-log/conversation';
import { sourceFinder } from '../formats/chat-log/json-text';
import { looksLikeConversation, MESSAGE_FIELDS, type SourceOf } from '../formats/chat-log/shapes';
import type { Conversation } from '../formats/messages';
import { contentOf } from '../trace/messages';

/** The columns beside the messages that belong to a conversation, if a row has them. */
export const COMPANION_COLUMNS = ['system', 'tools', 'functions'];

export interface HeldOut {
  /** What the model reads. */
  conversation: Conversation;
  /** The text of the assistant's messages that ended the row, if they had any. */
  reply?: string;
}

/** A table's cell holds a list as its JSON or Python text. */
function valueOfCell(cell: unknown): unknown {
  return typeof cell === 'string' ? (parseLiteral(cell) ?? cell) : cell;
}

export function holdsConversation(cell: unknown): boolean {
  return looksLikeConversation(valueOfCell(cell));
}

/** The prompt's column if its first cell holds messages, or with no such column, one of the usual names. */
export async function findMessagesColumn(path: string, prompt?: string): Promise<string | undefined> {
  for (const name of prompt === undefined ? ['prompt', ...MESSAGE_FIELDS] : [prompt]) {
    try {
      const [{ values }] = await readDataSet(path, { cell: name }, { raw: ['cell'], rows: 1 });
      return holdsConversation(values!.cell) ? name : undefined;
    } catch (error) {
      // The caller has the file's own fault to tell, if no column is found.
      if (!(error instanceof InputError)) throw error;
    }
  }
  return undefined;
}

/** The columns of a conversation. If the messages are nested, as in `body.messages`, so are the others. */
export function conversationColumns(messages: string): Record<string, string> {
  const parent = messages.slice(0, messages.lastIndexOf('.') + 1);
  return { messages, ...Object.fromEntries(COMPANION_COLUMNS.map((name) => [name, parent + name])) };
}

/** The row has the cells of `conversationColumns(column)`. `place` begins a message. */
export function readHeldOut(row: DataRow<string>, column: string, place: string): HeldOut {
  const values = row.values!;
  const refusal = (fault: string): InputError =>
    new InputError(`${place}: ${JSON.stringify(column)} ${fault}`);
  const cell = valueOfCell(values.messages);
  if (cell instanceof Unreadable) throw refusal(cell.fault);
  if (cell === null || cell === undefined || cell === '')
    throw refusal('has no value. Fill it, or remove the row.');
  if (typeof cell === 'string' && !/^\s*[[{]/.test(cell))
    throw refusal('holds text, not messages. Name that column as "prompt" in "data".');

  const companions = COMPANION_COLUMNS.flatMap((name): [string, unknown][] => {
    const value = name === 'system' ? values[name] : valueOfCell(values[name]);
    return value instanceof Unreadable ? [] : [[name, value]];
  });
  const field = Array.isArray(cell) && isRecord(cell[0]) && 'from' in cell[0] ? 'conversations' : 'messages';
  const sources = Object.fromEntries(Object.keys(values).map((role) => [role, cellSource(row, role)]));
  const whole = withPlace(place, () =>
    isRecord(cell)
      ? readConversation(cell, sources.messages)
      : readConversation({ ...Object.fromEntries(companions), [field]: cell }, ([name, ...path]) =>
          sources[name === field ? 'messages' : name](path),
        ),
  );
  const end = whole.messages.findLastIndex(({ role }) => role !== 'assistant') + 1;
  if (end === 0) throw refusal("has only the assistant's messages. Add the one that they answer.");
  const reply = whole.messages.slice(end).map(contentOf).join('\n');
  return {
    conversation: { ...whole, messages: whole.messages.slice(0, end) },
    ...(/\S/.test(reply) && { reply }),
  };
}

/** A tool or a call is read from the cell's JSON text, if it has one, so that its 1.0 stays a float. */
function cellSource({ values, cells }: DataRow<string>, role: string): SourceOf {
  const value = values![role];
  const text = typeof value === 'string' ? value : cells[role];
  let find: SourceOf | undefined;
  return (path) => (find ??= jsonValueOf(text) === undefined ? () => undefined : sourceFinder(text))(path);
}

/** `fill` applies the experiment's template to the text of the last user message. */
export function withTemplate(
  conversation: Conversation,
  fill: (prompt: string) => string,
  place: string,
): Conversation {
  const { messages } = conversation;
  const last = messages.findLastIndex(({ role }) => role === 'user');
  if (last < 0)
    throw new InputError(
      `${place} has no user message for the template to go around. Add one, or remove "template".`,
    );
  const content = fill(contentOf(messages[last]));
  return { ...conversation, messages: messages.with(last, { ...messages[last], content }) };
}

/** What stands for the prompt in a metric that takes it as text. */
export function plainTextOf({ messages }: Conversation): string {
  return messages.map((message) => `${contentOf(message)}\n\n`).join('');
}
