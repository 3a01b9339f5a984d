// Checks of a prompt that a caller passes in.
import { z } from 'zod';
import { InputError, withPlace } from '../common/errors';
import { readPlacedConversation } from '../formats/chat-log/conversation';
import { checkArgument } from './arguments';
import type { ChatTemplateOptions } from './options';
import type { RecordedConversation } from './types';

const EXPECTED = 'a string, an array of messages or { messages, tools }';

/** A conversation comes back as a copy in OpenAI's shape. `name` is the argument's, as in `generate: prompt`. */
export function checkedPrompt(
  name: string,
  prompt: unknown,
  { chat }: ChatTemplateOptions,
): string | RecordedConversation {
  if (typeof prompt === 'string') return prompt;
  if (typeof prompt !== 'object' || prompt === null || prompt instanceof Promise)
    checkArgument(name, z.never(EXPECTED), prompt);
  if (chat === false)
    throw new InputError(`${name} is a conversation, which needs the chat template. Remove options.chat.`);
  const { conversation, thinking } = withPlace(name, () => readPlacedConversation(prompt));
  return { ...conversation, thinking };
}
