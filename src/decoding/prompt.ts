// From what the user typed to the segments that the model reads.
import { InputError } from '../common/errors';
import type { Conversation } from '../formats/messages';
import { turnName, withSystemPrompt } from '../trace/messages';
import { tokensIn, type Role, type Segment } from './prefix';
import type { Chat, EncodedChat, Tokenizer } from './tokenizer';

const ROLE_NAMES: Record<Role, string> = {
  text: 'text',
  template: 'chat template',
  system: 'system prompt',
  developer: 'developer message',
  user: 'user message',
  assistant: 'reply',
  tool: 'tool result',
};

/** Text, or a conversation for the chat template. */
export type Prompt = string | Conversation;

export type Purpose = 'generate' | 'analyze';

export interface EncodedPrompt extends EncodedChat {
  /** What the chat template was given, if it was used. */
  conversation?: Conversation;
}

/**
 * With `chat`, a text is a user's message in the model's chat template. Without, it is read as it is. A
 * conversation always takes the template. To `generate`, its last message is answered, or continued if it is the
 * assistant's.
 */
export function encodePrompt(
  prompt: Prompt,
  chat: Chat | null | undefined,
  tokenizer: Tokenizer,
  purpose: Purpose = 'generate',
): EncodedPrompt {
  if (typeof prompt === 'string' && !chat)
    return { segments: [{ role: 'text', tokens: tokenizer.encode(prompt) }], notes: [] };
  const given: Conversation =
    typeof prompt === 'string' ? { messages: [{ role: 'user', content: prompt }] } : prompt;
  const conversation = chat?.system ? withSystemPrompt(given, chat.system) : given;
  const isBegun = conversation.messages.at(-1)?.role === 'assistant';
  const ending = purpose === 'analyze' ? 'closed' : isBegun ? 'continue' : 'reply';
  return { ...tokenizer.encodeChat(conversation, { thinking: chat?.thinking, ending }), conversation };
}

/** Refuses a conversation that takes more than `room` tokens, and names the turn that goes past them. */
export function checkConversationFits(segments: readonly Segment[], room: number, context: number): void {
  let length = 0;
  const over = segments.findIndex(({ tokens }) => (length += tokens.length) > room);
  if (over < 0) return;
  const isMessage = ({ turn }: Segment): boolean => turn !== undefined;
  const segment = segments.slice(over).find(isMessage) ?? segments.findLast(isMessage);
  const place = segment ? `, which runs out at ${turnName(segment.turn!, segment.role)}` : '';
  throw new InputError(
    `The conversation has ${describeLength(segments)} and the model's context is ${context}${place}. Shorten that turn, or leave earlier ones out.`,
  );
}

/** Such as "37 tokens (28 of chat template, 9 of user message)". */
export function describeLength(segments: readonly Segment[]): string {
  const counts = new Map<Role, number>();
  for (const { role, tokens } of segments) counts.set(role, (counts.get(role) ?? 0) + tokens.length);
  const shares = [...counts].map(([role, count]) => `${count} of ${ROLE_NAMES[role]}`);
  return `${tokensIn(segments).length} tokens${counts.size > 1 ? ` (${shares.join(', ')})` : ''}`;
}
