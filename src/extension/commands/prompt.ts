// From a passage to what a job is asked.
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { InputError } from '../../common/errors';
import { namesGguf, NO_GGUF_TEMPLATE } from '../../common/gguf-names';
import type { Prompt, Purpose } from '../../decoding/prompt';
import type { Chat } from '../../decoding/tokenizer';
import { parseChatLog } from '../../formats/chat-log/parse';
import type { Message } from '../../formats/messages';
import type { RunConversation } from '../../trace/conversation';
import type { App } from '../app';
import type { LoadedModelInfo } from '../engine/models';
import { FaultWithButton } from '../faults';
import { LENS_ARGUMENTS } from '../fit/lens';
import { SETTINGS, type Settings } from '../settings';
import type { LogRow } from '../traces/input';
import type { OpenTrace } from '../traces/open-trace';
import { chatModelButton, type Again } from './chat-model';
import { chooseInput } from './choose-input';
import { EDIT_ARGUMENTS } from './edits';
import { READ_RAW } from './input-words';
import { MODEL_ARGUMENTS } from './model-choice';
import { LOG_ARGUMENTS, TARGET_ARGUMENTS, type Passage } from './passage';

export const CHAT_ARGUMENTS = {
  chat: z.union([z.boolean(), z.strictObject({ system: z.string(), thinking: z.boolean() }).partial()]),
};

/** What Generate and Analyze both take. */
export const NEW_TRACE_ARGUMENTS = {
  ...MODEL_ARGUMENTS,
  ...LENS_ARGUMENTS,
  ...TARGET_ARGUMENTS,
  ...LOG_ARGUMENTS,
  ...CHAT_ARGUMENTS,
  ...EDIT_ARGUMENTS,
  layers: SETTINGS.layers,
};

interface PromptOptions {
  purpose: Purpose;
  asked?: Chat | boolean;
  model: LoadedModelInfo;
  again: Again;
}

export interface PreparedPrompt {
  prompt: Prompt;
  chat?: Chat;
  templated?: boolean;
  /** Whether the anchored text is what the model is given, so that the run can mark it. */
  marks: boolean;
}

/** A trace for the passage. Its anchors follow edits from now on, while the model loads. */
export function traceFor({ traces }: App, { title, anchor, log }: Passage): OpenTrace {
  return traces.create(title, { anchor: structuredClone(anchor), log: structuredClone(log) });
}

/** Decides how the passage goes to this model, and records that in the trace's profile. */
export function preparePrompt(
  app: App,
  open: OpenTrace,
  passage: Passage,
  options: PromptOptions,
): PreparedPrompt {
  const { purpose, asked, model, again } = options;
  const { text, reply, language, log } = passage;
  const input = chooseInput({
    purpose,
    text,
    language,
    kind: passage.conversation ? 'messages' : log && 'log',
    asked: asked === undefined ? undefined : asked !== false,
    setting: app.settings.get('chat.template'),
    template: model.template,
  });
  open.update({ prompt: { text, reply, chat: input.chat }, input });
  if (!input.chat) {
    if (passage.conversation)
      throw new InputError(
        'A conversation always takes the chat template. Leave out chat: false, or give text.',
      );
    return {
      prompt: text + (reply ?? ''),
      templated: input.kind === 'templated',
      marks: purpose === 'analyze',
    };
  }
  if (!input.hasTemplate) {
    const wayOut = passage.conversation ? 'Choose' : 'Turn chat off, or choose';
    const advice = namesGguf(model.id) ? NO_GGUF_TEMPLATE : `${wayOut} an instruction-tuned model.`;
    const fault = `${model.id} has no chat template. ${advice}`;
    throw new FaultWithButton(fault, chatModelButton(app, again));
  }

  const begun: Message[] = reply ? [{ role: 'assistant', content: reply }] : [];
  const given = passage.conversation ?? (log && conversationIn(log, again));
  const chat = typeof asked === 'object' ? asked : chatFromSettings(app.settings, purpose, given);
  if (!given)
    return {
      prompt: reply ? { messages: [{ role: 'user', content: text }, ...begun] } : text,
      chat,
      marks: false,
    };

  const { thinking, ...conversation } = given;
  const messages = [...conversation.messages, ...begun];
  const anchor = open.profile.log?.anchor;
  if (log)
    open.update({
      anchor,
      log: { ...log, anchor: undefined },
      prompt: { text: log.text, reply, chat: true },
    });
  const inFile = anchor && parseChatLog(anchor.placement.text).conversation.messages;
  return {
    prompt: { ...conversation, messages },
    chat: { ...chat, thinking: chat.thinking ?? thinking },
    marks: isDeepStrictEqual(inFile?.slice(0, messages.length), messages),
  };
}

function conversationIn({ text, fault }: LogRow, again: Again): RunConversation {
  if (fault) throw new FaultWithButton(fault, { title: READ_RAW, press: () => again({ chat: false }) });
  const { conversation, thinking } = parseChatLog(text);
  return { ...conversation, thinking };
}

/** A conversation keeps its own system prompt, and one that is analysed its thinking mode too. */
function chatFromSettings(settings: Settings, purpose: Purpose, given: RunConversation | undefined): Chat {
  if (given && purpose === 'analyze') return {};
  const thinking = settings.get('chat.thinking');
  return {
    system: (!given && settings.get('chat.systemPrompt')) || undefined,
    thinking: thinking === 'default' ? undefined : thinking === 'on',
  };
}
