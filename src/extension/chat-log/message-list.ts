// A log's list of messages as its file has it, and new messages in the same shape and layout.
import { InputError } from '../../common/errors';
import { valueFinder, type JsonRange } from '../../formats/chat-log/json-text';
import { REASONING_FIELDS } from '../../formats/chat-log/message';
import { splitRows } from '../../formats/chat-log/rows';
import { findMessageHolder, ROLE_ALIASES } from '../../formats/chat-log/shapes';
import type { Message, MessageRole } from '../../formats/messages';
import { contentOf } from '../../trace/messages';

type Fields = Record<string, unknown>;

export interface MessageList {
  items: (JsonRange & { fields: Fields })[];
  /** What stands between two items. */
  separator: string;
  /** `kept` holds fields of the file's own that the item goes on having. */
  write(message: Message, kept?: Fields): string;
}

const SHAREGPT_ROLES: Partial<Record<MessageRole, string>> = {
  user: 'human',
  assistant: 'gpt',
  tool: 'observation',
};

/** `source` is one valid conversation. */
export function messageListOf(source: string): MessageList {
  const ranges = splitRows(source).messageLines ?? itemsOf(source);
  const items = ranges.map((range) => ({
    ...range,
    fields: JSON.parse(source.slice(range.start, range.end)) as Fields,
  }));
  const last = items.at(-1)!;
  const before = source.slice(0, last.start);
  const space = before.slice(before.trimEnd().length);
  const sample = source.slice(last.start, last.end);
  const afterComma = space || (/^\{\s*"[^"]*"\s*: /.test(sample) ? ' ' : '');
  const others = items.map(({ fields }) => fields);
  return {
    items,
    separator: items.length > 1 ? source.slice(items.at(-2)!.end, last.start) : `,${afterComma}`,
    write: (message, kept) => layOut({ ...kept, ...fieldsOf(message, others) }, sample),
  };
}

/** The name under which these messages keep their reasoning, if any has some. */
export function reasoningKeyOf(others: readonly Fields[]): string | undefined {
  return REASONING_FIELDS.find((key) => others.some((fields) => typeof fields[key] === 'string'));
}

function itemsOf(source: string): JsonRange[] {
  const value: unknown = JSON.parse(source);
  const holder = findMessageHolder(value);
  const list = holder ? holder.fields[holder.field] : value;
  if (!Array.isArray(list)) {
    throw new InputError(
      'Not applied: this log keeps its messages as JSON text inside a string. Use Export Conversation as Messages.',
    );
  }
  const find = valueFinder(source, { start: 0, end: source.length });
  return list.map((_, index) => find(holder ? [...holder.path, holder.field, index] : [index]));
}

function fieldsOf(message: Message, others: readonly Fields[]): Fields {
  const { role, content, reasoning_content: reasoning, ...rest } = message;
  const isShareGpt = others.every((fields) => typeof fields.role !== 'string');
  const [roleKey, textKey] = isShareGpt ? ['from', 'value'] : ['role', 'content'];
  // A function_call's text is read as a call, and not as a reply.
  const written = others
    .map((fields) => String(fields[roleKey]))
    .find((name) => name !== 'function_call' && ROLE_ALIASES.get(name.toLowerCase()) === role);
  const hasParts = others.every((fields) => Array.isArray(fields[textKey]));
  return {
    [roleKey]: written ?? ((isShareGpt && SHAREGPT_ROLES[role]) || role),
    ...(reasoning && { [reasoningKeyOf(others) ?? REASONING_FIELDS[0]]: reasoning }),
    [textKey]: hasParts ? [{ type: 'text', text: contentOf(message) }] : content,
    ...rest,
  };
}

/** With the sample's line breaks, indentation and spaces. */
function layOut(fields: Fields, sample: string): string {
  const inside = /^\{(\s*)/.exec(sample)![1];
  const closing = sample.slice(sample.slice(0, -1).trimEnd().length, -1);
  if (inside.includes('\n') && closing.includes('\n')) {
    const indent = inside.startsWith(closing) ? inside.slice(closing.length) : '';
    return JSON.stringify(fields, null, indent || 2).replaceAll('\n', closing);
  }
  if (!/^\{\s*"[^"]*"\s*: /.test(sample)) return JSON.stringify(fields);
  return JSON.stringify(fields, null, 1)
    .replace(/,\n */g, ', ')
    .replace(/\n */g, inside === ' ' ? ' ' : '');
}
