// Where the shapes of a chat log keep their messages, and what they call the roles.
import { isRecord } from '../../common/json';
import type { MessageRole } from '../messages';

/** The keys and indices that lead to a value inside a JSON value. */
export type JsonPath = (string | number)[];

/** The text of the value at a path, where the log was read from text. */
export type SourceOf = (path: JsonPath) => string | undefined;

/** The fields that may hold a conversation's messages, in the order in which they are tried. */
export const MESSAGE_FIELDS: readonly string[] = ['messages', 'conversations', 'conversation'];

export const ROLE_ALIASES: ReadonlyMap<string, MessageRole> = new Map([
  ['system', 'system'],
  ['developer', 'developer'],
  ['user', 'user'],
  ['human', 'user'],
  ['assistant', 'assistant'],
  ['gpt', 'assistant'],
  ['chatgpt', 'assistant'],
  ['model', 'assistant'],
  ['bard', 'assistant'],
  ['bing', 'assistant'],
  ['function_call', 'assistant'],
  ['tool', 'tool'],
  ['function', 'tool'],
  ['observation', 'tool'],
  ['ipython', 'tool'],
]);

export interface MessageHolder {
  /** The object that has the messages, and with them any tools and system prompt. */
  fields: Record<string, unknown>;
  path: JsonPath;
  /** The field of the messages. */
  field: string;
}

/** A row of OpenAI's batch API keeps the request in its `body`. */
export function findMessageHolder(value: unknown): MessageHolder | undefined {
  const holder = (fields: unknown, path: JsonPath): MessageHolder | undefined => {
    if (!isRecord(fields)) return undefined;
    const field = MESSAGE_FIELDS.find((name) => isPresent(fields[name]));
    return field === undefined ? undefined : { fields, path, field };
  };
  return holder(value, []) ?? holder(isRecord(value) && value.body, ['body']);
}

/** The `datasets` library writes null for each field that a record lacks and another has. */
export function isPresent(value: unknown): boolean {
  return value !== undefined && value !== null;
}

export function presentFields(fields: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => isPresent(value)));
}

/** Tells a message from other records with a `role` or a `from`, such as a list of staff or a graph's edges. */
export function looksLikeMessage(value: unknown): boolean {
  if (!isRecord(value)) return false;
  if (typeof value.role === 'string') return 'content' in value || 'tool_calls' in value;
  return typeof value.from === 'string' && typeof value.value === 'string' && !('to' in value);
}

/** Whether the value is meant as a conversation, even if it is not a valid one. */
export function looksLikeConversation(value: unknown): boolean {
  if (Array.isArray(value)) return value.some(looksLikeMessage);
  const holder = findMessageHolder(value);
  if (!holder) return false;
  const list = holder.fields[holder.field];
  if (typeof list === 'string') return /^\s*\[\s*\{/.test(list) && /["'](role|from)["']\s*:/.test(list);
  if (!Array.isArray(list)) return looksLikeMessage(list);
  if (list.length === 0) return Object.keys(holder.fields).length === 1;
  return list.some(
    (item) =>
      looksLikeMessage(item) ||
      (isRecord(item) && ('role' in item || (typeof item.from === 'string' && ROLE_ALIASES.has(item.from)))),
  );
}
