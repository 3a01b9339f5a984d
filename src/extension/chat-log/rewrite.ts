// Writes a run's messages into the chat log that it came from, and changes nothing else in it.
import { isDeepStrictEqual } from 'node:util';
import { InputError } from '../../common/errors';
import { parseChatLog } from '../../formats/chat-log/parse';
import type { Conversation, Message } from '../../formats/messages';
import { contentOf, turnName } from '../../trace/messages';
import type { Replacement } from '../traces/anchor';
import { editLiteral, escaperFor, type Literal } from './literal';
import { messageListOf, reasoningKeyOf, type MessageList } from './message-list';
import { literalsOf, turnShift, type MessageLiterals } from './message-strings';

const THINKING = /^\s*<think>([^]*?)(?:<\/think>\s*|$)/;
const WAY_OUT = 'Use Export Conversation as Messages, or Show Text.';

/** `source` is one conversation as JSON. `markers` are the chat template's special tokens, which stay out of it. */
export function rewriteLog(source: string, wanted: Conversation, markers: readonly string[]): string {
  const log = parseChatLog(source);
  const old = log.conversation.messages;
  if (isDeepStrictEqual(old, wanted.messages)) return source;
  const list = messageListOf(source);
  const { items, separator } = list;
  const literals = literalsOf(source, log);
  const escape = escaperFor(source);
  const shift = turnShift(log.conversation, wanted);
  // A system prompt may be a field beside the list.
  const firstListed = old.length - items.length;
  const fileHasReasoning = reasoningKeyOf(items.map(({ fields }) => fields)) !== undefined;

  const write = (turn: number): string => {
    const message = withoutTemplate(wanted.messages[turn], undefined, fileHasReasoning);
    checkMarkers(message, undefined, turn, markers);
    return escape(list.write(message));
  };
  const edits: Replacement[] = [];
  let turn = shift < 0 ? 1 : 0;
  for (; turn < old.length && old[turn].role === wanted.messages[turn + shift]?.role; turn++) {
    if (isDeepStrictEqual(old[turn], wanted.messages[turn + shift])) continue;
    const message = withoutTemplate(
      wanted.messages[turn + shift],
      old[turn],
      literals[turn].reasoning.length > 0,
    );
    checkMarkers(message, old[turn], turn, markers);
    checkCalls(message, old[turn], turn);
    edits.push(...editMessage(literals[turn], message, escape, list, turn - firstListed));
  }

  const isSystemListed = firstListed === 0;
  if (shift < 0 && !isSystemListed) edits.push(...editParts(literals[0].content, '', escape));
  const kept = items.slice(shift < 0 && isSystemListed ? 1 : 0, turn - firstListed);
  const opening = shift > 0 ? [write(0)] : [];
  const added = wanted.messages.slice(turn + shift).map((_, index) => write(turn + shift + index));
  const [start, end] = [items[0].start, items.at(-1)!.end];
  if (kept.length === 0) edits.push({ start, end, text: [...opening, ...added].join(separator) });
  else {
    edits.unshift({ start, end: kept[0].start, text: opening.map((item) => item + separator).join('') });
    edits.push({ start: kept.at(-1)!.end, end, text: added.map((item) => separator + item).join('') });
  }
  return checked(applyEdits(source, edits));
}

/**
 * A run has a reply's thinking in its content. It goes to the reasoning field if the file has one, and an empty
 * block, which a template writes by itself, goes nowhere.
 */
function withoutTemplate(message: Message, old: Message | undefined, hasReasoning: boolean): Message {
  const block = typeof message.content === 'string' && THINKING.exec(message.content);
  if (!block || message.role !== 'assistant' || (old && THINKING.test(contentOf(old)))) return message;
  const [thought, content] = [block[1].trim(), block.input.slice(block[0].length)];
  if (!hasReasoning) return thought === '' ? { ...message, content } : message;
  const isSame = thought === '' || thought === old?.reasoning_content?.trim();
  return { ...message, content, ...(!isSame && { reasoning_content: thought }) };
}

function checkMarkers(
  message: Message,
  old: Message | undefined,
  turn: number,
  markers: readonly string[],
): void {
  const holds = (one: Message | undefined, marker: string): boolean =>
    one !== undefined && (contentOf(one) + (one.reasoning_content ?? '')).includes(marker);
  const found = markers.find(
    (marker) => !/^<\/?think>$/.test(marker) && holds(message, marker) && !holds(old, marker),
  );
  if (found === undefined) return;
  throw new InputError(
    `Not applied: ${turnName(turn, message.role)} holds ${found}, which belongs to the chat template. ${WAY_OUT}`,
  );
}

function checkCalls(message: Message, old: Message, turn: number): void {
  if (isDeepStrictEqual(message.tool_calls, old.tool_calls)) return;
  throw new InputError(
    `Not applied: this branch rewrites ${turnName(turn, old.role)}, whose tool calls it has only as the model writes them. ${WAY_OUT}`,
  );
}

/** Reasoning that the run does not have stays in the file, since a template may have left it out. */
function editMessage(
  { reasoning, content }: MessageLiterals,
  message: Message,
  escape: (json: string) => string,
  list: MessageList,
  index: number,
): Replacement[] {
  const thought = message.reasoning_content;
  if (content.length === 0 || (thought && reasoning.length === 0)) {
    const { start, end, fields } = list.items[index];
    return [{ start, end, text: escape(list.write(message, fields)) }];
  }
  return [
    ...(thought ? editParts(reasoning, thought, escape) : []),
    ...editParts(content, contentOf(message), escape),
  ];
}

/** The parts that the text still begins and ends with stay. The first of the others takes the rest. */
function editParts(
  parts: readonly Literal[],
  wanted: string,
  escape: (json: string) => string,
): Replacement[] {
  let [first, last, rest] = [0, parts.length - 1, wanted];
  while (first < last && rest.startsWith(parts[first].text))
    rest = rest.slice(parts[first++].text.length).replace(/^\n/, '');
  while (first < last && rest.endsWith(parts[last].text))
    rest = rest.slice(0, rest.length - parts[last--].text.length).replace(/\n$/, '');
  return parts
    .slice(first, last + 1)
    .map((part, index) => editLiteral(part, index === 0 ? rest : '', escape));
}

function applyEdits(source: string, edits: readonly Replacement[]): string {
  const lastFirst = edits.toSorted((a, b) => a.start - b.start).reverse();
  return lastFirst.reduce(
    (text, edit) => text.slice(0, edit.start) + edit.text + text.slice(edit.end),
    source,
  );
}

/** Some shapes cannot hold every conversation, as a message on each line cannot hold a single one. */
function checked(rewritten: string): string {
  try {
    parseChatLog(rewritten);
    return rewritten;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(
      `Not applied: with this branch's messages the file would be no chat log. ${WAY_OUT}`,
    );
  }
}
