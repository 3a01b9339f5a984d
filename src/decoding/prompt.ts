// From what the user typed to the segments that the model reads.
import { tokensIn, type Role, type Segment } from './prefix';
import type { Chat, EncodedToken, Message, Tokenizer } from './tokenizer';

const ROLE_NAMES: Record<Role, string> = {
  text: 'text',
  template: 'chat template',
  system: 'system prompt',
  user: 'user message',
  assistant: 'reply',
};

/** With `chat`, the text is a user's message in the model's chat template. Without, it is read as it is. */
export function encodePrompt(
  text: string,
  chat: Chat | null | undefined,
  tokenizer: Tokenizer,
): Segment<EncodedToken>[] {
  if (!chat) return [{ role: 'text', tokens: tokenizer.encode(text) }];
  const system: Message[] = chat.system ? [{ role: 'system', content: chat.system }] : [];
  return tokenizer.encodeChat([...system, { role: 'user', content: text }], { thinking: chat.thinking });
}

/** Such as "37 tokens (28 of chat template, 9 of user message)". */
export function describeLength(segments: readonly Segment[]): string {
  const counts = new Map<Role, number>();
  for (const { role, tokens } of segments) counts.set(role, (counts.get(role) ?? 0) + tokens.length);
  const shares = [...counts].map(([role, count]) => `${count} of ${ROLE_NAMES[role]}`);
  return `${tokensIn(segments).length} tokens${counts.size > 1 ? ` (${shares.join(', ')})` : ''}`;
}
