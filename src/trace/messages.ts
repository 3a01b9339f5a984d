// Reading and changing a conversation's messages.
import type { Conversation, Message } from '../formats/messages';

/** Such as "turn 3 (user)". People count turns from 1. */
export function turnName(turn: number, role: string): string {
  return `turn ${turn + 1} (${role})`;
}

/** A message's content as one text. Its parts stand on lines of their own. */
export function contentOf({ content }: Message): string {
  return typeof content === 'string' ? content : (content ?? []).map(({ text }) => text).join('\n');
}

export function systemPromptOf({ messages: [first] }: Conversation): string {
  return first && isInstruction(first) ? contentOf(first) : '';
}

/** The system prompt takes the place of the conversation's own. An empty one leaves it to the template. */
export function withSystemPrompt<Given extends Conversation>(conversation: Given, system: string): Given {
  if (system === systemPromptOf(conversation)) return conversation;
  const [first] = conversation.messages;
  const own = first && isInstruction(first) ? first : undefined;
  const opening: Message[] = system === '' ? [] : [{ role: 'system', ...own, content: system }];
  return { ...conversation, messages: [...opening, ...conversation.messages.slice(own ? 1 : 0)] };
}

export function isInstruction({ role }: Message): boolean {
  return role === 'system' || role === 'developer';
}
