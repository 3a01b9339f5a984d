// From a value in any of a chat log's shapes to a conversation that a template can take and a trace can store.
import { isRecord } from '../../common/json';
import type { Conversation } from '../messages';
import type { Tool } from '../tool-schema';
import { readContent } from './content';
import { ConversationFault, faultIn, fromJsonText, kindOfJson } from './fault';
import { sourceWithin } from './json-text';
import { readMessage, type ReadMessage } from './message';
import {
  findMessageHolder,
  isPresent,
  looksLikeMessage,
  type JsonPath,
  type MessageHolder,
  type SourceOf,
} from './shapes';
import { readTools, type CallSurroundings } from './tools';

export interface PlacedConversation {
  conversation: Conversation;
  /** Whether the log turns the template's thinking mode on or off, if it says. */
  thinking?: boolean;
  /** For each turn, where its strings are in the value. */
  strings: JsonPath[][];
}

const SHAPES =
  'Give a list of {"role": …, "content": …}, {"messages": […]} or ShareGPT\'s {"conversations": […]}.';

/** Takes a list of messages, `{messages, tools}` or ShareGPT's `{conversations, system, tools}`. */
export function readConversation(value: unknown, sourceOf?: SourceOf): Conversation {
  return readPlacedConversation(value, sourceOf).conversation;
}

export function readPlacedConversation(
  value: unknown,
  sourceOf: SourceOf = () => undefined,
): PlacedConversation {
  if (Array.isArray(value)) return conversationFrom(readList(value, [], { tools: [], sourceOf }), []);
  const holder = findMessageHolder(value);
  if (!holder) throw new ConversationFault(whyNoConversation(value), []);
  const subject = { name: `The field "${holder.field}"`, path: [...holder.path, holder.field] };
  const list = fromJsonText(holder.fields[holder.field], subject);
  if (!Array.isArray(list)) throw faultIn(subject, `is ${kindOfJson(list)}. Give a list of messages.`);
  const tools = readTools(holder, sourceOf);
  const around = { tools, sourceOf: sourceWithin(holder.fields[holder.field], subject.path, sourceOf) };
  const turns = withTopLevelSystem(readList(list, subject.path, around), holder);
  const thinking = thinkingOf(holder.fields);
  return {
    ...conversationFrom(turns, tools),
    ...(thinking !== undefined && { thinking }),
  };
}

function conversationFrom(turns: ReadMessage[], tools: Tool[]): PlacedConversation {
  return {
    conversation: {
      messages: turns.map(({ message }) => message),
      ...(tools.length > 0 && { tools }),
    },
    strings: turns.map(({ strings }) => strings),
  };
}

function readList(list: readonly unknown[], path: JsonPath, around: CallSurroundings): ReadMessage[] {
  if (list.length === 0)
    throw new ConversationFault('The conversation has no messages. Give it at least one.', path);
  return Array.from(list, (item, index) => readMessage(item, index, [...path, index], around));
}

function withTopLevelSystem(turns: ReadMessage[], { fields, path }: MessageHolder): ReadMessage[] {
  const { system } = fields;
  const [{ message: first }] = turns;
  if (!isPresent(system) || system === '' || (first.role === 'system' && first.content === system))
    return turns;
  const { content, texts } = readContent(system, 'system', { name: 'The conversation', path });
  return [{ message: { role: 'system', content }, strings: texts.map((text) => text.path) }, ...turns];
}

/** `thinking` is what an exported conversation has, and the others are what a request to a server has. */
function thinkingOf(fields: Record<string, unknown>): boolean | undefined {
  const options = isRecord(fields.chat_template_kwargs) ? fields.chat_template_kwargs : {};
  return [fields.thinking, fields.enable_thinking, options.enable_thinking].find(
    (value) => typeof value === 'boolean',
  );
}

function whyNoConversation(value: unknown): string {
  if (looksLikeMessage(value)) return 'This is one message, not a conversation. Put it in a list: [{…}].';
  if (!isRecord(value)) return `This is ${kindOfJson(value)}, not a conversation. ${SHAPES}`;
  if (value.format === 'decode-lens/trace')
    return 'This is a trace, not a chat log. Export its conversation first, with "decode-lens show TRACE --messages".';
  return `This object has no "messages". ${SHAPES}`;
}
