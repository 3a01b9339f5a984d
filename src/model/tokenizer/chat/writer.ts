// A conversation in one chat template, ended as Transformers' `apply_chat_template` ends it.
import { InputError } from '../../../common/errors';
import { listTurns, omissionNotes, reasoningOf } from '../../../decoding/chat-notes';
import type { ChatOptions } from '../../../decoding/tokenizer';
import { GEMMA_CHANNEL, readChannels, withoutChannels } from '../../../formats/channels';
import type { Conversation, Message } from '../../../formats/messages';
import type { Conventions } from './conventions';
import { renderOrRefuse, templateRefusal, type ChatTemplate } from './refusals';
import { withoutRange, writtenMessages, type Rendering } from './rendering';
import type { MessageSpan } from './segments';
import { findSpans } from './spans';

export interface WrittenChat extends Rendering {
  spans: MessageSpan[];
  notes: string[];
}

/** Marks where the last message ends. Its space shows whether the template trims the message. */
const END_MARK = 'CONTINUE_FINAL_MESSAGE_TAG ';

/** `endTokens` are the texts of the model's end tokens. */
export function writeChat(
  template: ChatTemplate,
  conversation: Conversation,
  options: ChatOptions,
  endTokens: readonly string[],
): WrittenChat {
  if (!template.conventions.hasChannels) return writeMessages(template, conversation, options, endTokens);
  const { messages } = conversation;
  const replies = messages.map(({ role, content }) =>
    role === 'assistant' && typeof content === 'string' ? readChannels(content) : undefined,
  );
  const apart = messages.map((message, turn) =>
    replies[turn] ? withoutChannels(message, replies[turn]) : message,
  );
  if (options.ending !== 'continue' || !replies.at(-1) || messages.length === 1)
    return writeMessages(template, { ...conversation, messages: apart }, options, endTokens);
  const asked = { ...conversation, messages: apart.slice(0, -1) };
  const prompt = writeMessages(template, asked, { ...options, ending: 'reply' }, endTokens);
  return withOpenReply(prompt, messages.at(-1)!.content as string, messages.length - 1);
}

/** No template can leave a channel open, so the reply follows the generation prompt as the model wrote it. */
function withOpenReply(prompt: WrittenChat, reply: string, turn: number): WrittenChat {
  // Gemma 4's prompt may end with a channel that the reply would double.
  const { open, name, close } = GEMMA_CHANNEL;
  const doubled = [`${open}${name}\n${close}`, `${open}${name}\n`].find((ending) =>
    prompt.text.endsWith(ending),
  );
  const start = prompt.text.length - (doubled?.length ?? 0);
  const end = start + reply.length;
  return {
    text: prompt.text.slice(0, start) + reply,
    excerpts: [...prompt.excerpts, { origin: { field: 'content', turn }, start, end }],
    spans: [...prompt.spans, { role: 'assistant', turn, start, end }],
    notes: prompt.notes,
  };
}

function writeMessages(
  template: ChatTemplate,
  conversation: Conversation,
  options: ChatOptions,
  endTokens: readonly string[],
): WrittenChat {
  const { conventions } = template;
  const { messages } = conversation;
  const last = messages.length - 1;
  if (last < 0) throw new InputError('The conversation has no messages. Give it at least one.');
  const isOpen = options.ending === 'continue';
  // Continued as it is, an empty reply would get Qwen3's empty thinking, and the model could not think.
  if (isOpen && last > 0 && isEmptyReply(messages[last])) {
    const asked = { ...conversation, messages: messages.slice(0, last) };
    return writeMessages(template, asked, { ...options, ending: 'reply' }, endTokens);
  }

  const spansIn = (some: Rendering): MessageSpan[] =>
    findSpans(some, messages, conventions.wrapping, endTokens);
  const hasOnlyCalls =
    Boolean(messages[last].tool_calls?.length) && (messages[last].content ?? null) === null;
  const whole = renderOrRefuse(
    template,
    conversation,
    options,
    isOpen && !hasOnlyCalls ? END_MARK : undefined,
  );
  const leftOpen = (): Rendering => {
    const end = hasOnlyCalls
      ? spansIn(whole).find(({ turn }) => turn === last)?.end
      : endOfMarked(whole.text);
    if (end !== undefined) return withOneThinkTag(withoutRange(whole, end), last);
    const turn = listTurns(messages, [last]);
    throw templateRefusal(template, `leaves out ${turn}, so it cannot be continued. Remove that turn.`);
  };
  const rendering = isOpen ? leftOpen() : whole;
  const spans = spansIn(rendering);
  if (isOpen && spans.at(-1)?.turn === last) spans.at(-1)!.end = rendering.text.length;

  const notes = conventionNotes(conventions, messages, options);
  const written = writtenMessages(whole, messages.length);
  if (isOpen && writtenMessages(rendering, messages.length)[last].calls < written[last].calls)
    notes.push(`The text of ${listTurns(messages, [last])} is continued, so its tool calls are left out.`);
  const hasTools = rendering.excerpts.some(({ origin }) => origin.field === 'tools');
  notes.push(...omissionNotes(conversation, { messages: written, hasTools }, conventions.keepsReasoning));
  return { ...rendering, spans, notes };
}

function isEmptyReply(message: Message): boolean {
  const { role, content, tool_calls: calls } = message;
  const hasText = typeof content === 'string' ? content !== '' : content?.some(({ text }) => text !== '');
  return role === 'assistant' && !hasText && !calls?.length && !reasoningOf(message);
}

function endOfMarked(text: string): number | undefined {
  const at = text.lastIndexOf(END_MARK.trim());
  if (at < 0) return undefined;
  return text.startsWith(END_MARK, at) ? at : text.slice(0, at).trimEnd().length;
}

/** Qwen3 puts empty thinking before a last message whose own <think> is still open. */
function withOneThinkTag(rendering: Rendering, turn: number): Rendering {
  const { text, excerpts } = rendering;
  const start = excerpts.find(({ origin }) => origin.turn === turn)?.start;
  if (start === undefined || !text.startsWith('<think>', start) || text.includes('</think>', start))
    return rendering;
  const tag = text.slice(0, start).lastIndexOf('<think>');
  const isDoubled = tag >= 0 && /^<think>\s*(<\/think>\s*)?$/.test(text.slice(tag, start));
  return isDoubled ? withoutRange(rendering, tag, start) : rendering;
}

function conventionNotes(
  { forms, thinkingSwitch, opensThinking, keepsReasoning }: Conventions,
  messages: readonly Message[],
  { thinking }: ChatOptions,
): string[] {
  const notes: string[] = [];
  const developers = messages.flatMap(({ role }, turn) => (role === 'developer' ? turn : []));
  if (developers.length > 0 && !forms.knowsDeveloper)
    notes.push(
      `The chat template has no developer role, so it gets ${listTurns(messages, developers)} as system.`,
    );
  if (thinkingSwitch === undefined && thinking === true && !opensThinking)
    notes.push('The chat template has no thinking mode to turn on.');
  if (thinkingSwitch === undefined && thinking === false && (opensThinking || keepsReasoning))
    notes.push('The chat template cannot turn thinking off.');
  return notes;
}
