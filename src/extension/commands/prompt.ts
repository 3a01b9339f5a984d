// From a passage to what a job is asked.
import { z } from 'zod';
import type { Prompt } from '../../decoding/prompt';
import type { Chat } from '../../decoding/tokenizer';
import type { Message } from '../../formats/messages';
import type { LoadedModelInfo } from '../engine/models';
import type { Settings } from '../settings';
import type { TraceProfile } from '../traces/open-trace';
import { chooseInput, type Purpose } from './choose-input';
import type { Passage } from './passage';

export const CHAT_ARGUMENTS = {
  chat: z.union([z.boolean(), z.strictObject({ system: z.string(), thinking: z.boolean() }).partial()]),
};

export interface PreparedPrompt {
  prompt: Prompt;
  chat?: Chat;
  templated: boolean;
  /** What the trace remembers of it. */
  profile: Pick<TraceProfile, 'prompt' | 'input'>;
}

export function preparePrompt(
  settings: Settings,
  { text, reply, language }: Passage,
  purpose: Purpose,
  asked: Chat | boolean | undefined,
  { template }: LoadedModelInfo,
): PreparedPrompt {
  const input = chooseInput({
    purpose,
    text,
    language,
    asked: asked === undefined ? undefined : asked !== false,
    setting: settings.get('chat.template'),
    template,
  });
  const profile = { prompt: { text, reply, chat: input.chat }, input };
  if (!input.chat) return { prompt: text + (reply ?? ''), templated: input.kind === 'templated', profile };
  const messages: Message[] = [
    { role: 'user', content: text },
    { role: 'assistant', content: reply },
  ];
  const chat = typeof asked === 'object' ? asked : chatFromSettings(settings);
  return { prompt: reply ? { messages } : text, chat, templated: false, profile };
}

function chatFromSettings(settings: Settings): Chat {
  const thinking = settings.get('chat.thinking');
  return {
    system: settings.get('chat.systemPrompt') || undefined,
    thinking: thinking === 'default' ? undefined : thinking === 'on',
  };
}
