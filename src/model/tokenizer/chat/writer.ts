// A conversation in one chat template, ended as Transformers' `apply_chat_template` ends it.
import { InputError } from '../../../common/errors';
import { listTurns, omissionNotes, reasoningOf } from '../../../decoding/chat-notes';
import type { ChatOptions } from '../../../decoding/tokenizer';
import type { Conversation, Message } from '../../../formats/messages';
import type { Conventions } from './conventions';
import { QUESTION } from './probes';
import {
  withoutRange,
  writtenMessages,
  type Renderer,
  type Rendering,
  type RenderOptions,
} from './rendering';
import type { MessageSpan } from './segments';
import { findSpans } from './spans';

export interface ChatTemplate {
  /** The model's, for messages. */
  id: string;
  render: Renderer;
  conventions: Conventions;
  /** The texts of the model's end tokens. */
  endTokens: readonly string[];
}

export interface WrittenChat extends Rendering {
  spans: MessageSpan[];
  notes: string[];
}

/** Marks where the last message ends. Its space shows whether the template trims the message. */
const END_MARK = 'CONTINUE_FINAL_MESSAGE_TAG ';

export function writeChat(
  template: ChatTemplate,
  conversation: Conversation,
  options: ChatOptions,
): WrittenChat {
  const { conventions, endTokens } = template;
  const { messages } = conversation;
  const last = messages.at(-1);
  if (!last) throw new InputError('The conversation has no messages. Give it at least one.');
  const isOpen = options.ending === 'continue';
  // To continue an empty reply would skip what the template puts before one, or close its thinking unbegun.
  if (isOpen && messages.length > 1 && isEmptyReply(last))
    return writeChat(
      template,
      { ...conversation, messages: messages.slice(0, -1) },
      { ...options, ending: 'reply' },
    );

  const endsWithCalls = isOpen && Boolean(last.tool_calls?.length) && (last.content ?? null) === null;
  const whole = renderOrRefuse(
    template,
    conversation,
    options,
    isOpen && !endsWithCalls ? END_MARK : undefined,
  );
  const spansIn = (some: Rendering): MessageSpan[] =>
    findSpans(some, messages, conventions.wrapping, endTokens);
  const lastSpan = (spans: MessageSpan[]): MessageSpan | undefined =>
    spans.find(({ turn }) => turn === messages.length - 1);

  let rendering = whole;
  if (isOpen) {
    const end = endsWithCalls ? lastSpan(spansIn(whole))?.end : endOfMarked(whole.text);
    if (end === undefined) {
      const turn = listTurns(messages, [messages.length - 1]);
      throw refusal(template, `leaves out ${turn}, so it cannot be continued. Remove that turn.`);
    }
    rendering = withOneThinkTag(withoutRange(whole, end), messages.length - 1);
  }
  const spans = spansIn(rendering);
  if (isOpen && lastSpan(spans) && spans.at(-1) === lastSpan(spans))
    spans.at(-1)!.end = rendering.text.length;

  const written = {
    messages: writtenMessages(rendering, messages.length),
    hasTools: rendering.excerpts.some(({ origin }) => origin.field === 'tools'),
  };
  const notes = [
    ...conventionNotes(conventions, messages, options),
    ...omissionNotes(conversation, written, conventions.keepsReasoning),
  ];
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

/** Qwen3 puts empty thinking before a last message that has no </think>, even if it begins with <think>. */
function withOneThinkTag(rendering: Rendering, turn: number): Rendering {
  const { text, excerpts } = rendering;
  const start = excerpts.find(({ origin }) => origin.turn === turn)?.start;
  if (start === undefined || !text.startsWith('<think>', start)) return rendering;
  const tag = text.slice(0, start).lastIndexOf('<think>');
  const isDoubled = tag >= 0 && /^<think>\s*(<\/think>\s*)?$/.test(text.slice(tag, start));
  return isDoubled ? withoutRange(rendering, tag, start) : rendering;
}

function refusal({ id }: ChatTemplate, fault: string): InputError {
  return new InputError(`The chat template of ${id} ${fault}`);
}

function renderOrRefuse(
  template: ChatTemplate,
  conversation: Conversation,
  { thinking, ending }: ChatOptions,
  suffix?: string,
): Rendering {
  const { forms, takesSystem, thinkingSwitch = 'enable_thinking' } = template.conventions;
  const { messages } = conversation;
  const variables = {
    add_generation_prompt: ending === 'reply',
    ...(thinking !== undefined && { [thinkingSwitch]: thinking }),
  };
  const rendering = template.render(conversation, { forms, variables, suffix });

  const [{ role, content }] = messages;
  if (!takesSystem && (role === 'system' || (role === 'developer' && !forms.knowsDeveloper))) {
    const isLost =
      rendering instanceof Error ||
      (content?.length && !rendering.excerpts.some(({ origin }) => origin.turn === 0));
    const place = messages.length > 2 ? 'the first user message' : 'your text';
    if (isLost)
      throw refusal(template, `takes no system prompt. Leave it out, or put it at the start of ${place}.`);
  }
  if (rendering instanceof Error)
    throw refusal(template, describeFailure(template.render, conversation, { forms, variables }, rendering));
  const opensThinking =
    rendering.text.trimEnd().endsWith('<think>') &&
    rendering.text.trimEnd().length > (rendering.excerpts.at(-1)?.end ?? 0);
  if (thinking === false && ending === 'reply' && opensThinking)
    throw refusal(template, 'always begins with <think>. Leave thinking at its default.');
  return rendering;
}

/** The turn at fault ends the shortest opening of the conversation that fails in the same way. */
function describeFailure(
  render: Renderer,
  conversation: Conversation,
  options: RenderOptions,
  error: Error,
): string {
  const { messages, tools } = conversation;
  const fails = (some: Conversation): boolean => {
    const result = render(some, options);
    return result instanceof Error && result.message === error.message;
  };
  const cause = `(${error.message.replace(/\.$/, '')})`;
  if (fails({ messages: [QUESTION], tools })) {
    return tools && !fails({ messages: [QUESTION] })
      ? `failed on the tools ${cause}. Change them, or leave them out.`
      : `failed ${cause}. Choose another model, or give plain text with chat off.`;
  }
  let [passing, failing] = [0, messages.length];
  while (failing - passing > 1) {
    const middle = (passing + failing) >> 1;
    if (fails({ messages: messages.slice(0, middle), tools })) failing = middle;
    else passing = middle;
  }
  return `failed at ${listTurns(messages, [failing - 1])} ${cause}. Change that turn, or choose another model.`;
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
