// The prompt of a trace that exists, for a new trace.
import { conversationOf } from '../../trace/conversation';
import { contentOf, isInstruction, systemPromptOf, withSystemPrompt } from '../../trace/messages';
import type { Settings } from '../settings';
import { withRun } from '../traces/anchor';
import type { OpenTrace } from '../traces/open-trace';
import type { Passage } from './passage';

/** The text that the trace began with. The new trace has none of the old one's runs. */
export function passageOfTrace({ title, profile }: OpenTrace): Passage | undefined {
  const { prompt, input, log } = profile;
  if (!prompt) return undefined;
  const anchor = withRun(profile.anchor, null);
  return {
    text: prompt.text,
    reply: prompt.reply,
    title,
    anchor,
    language: input?.language,
    log: log && { ...log, anchor: log.anchor ?? anchor },
  };
}

/** The focused run's conversation, up to its last question or tool result. */
export function questionOf(open: OpenTrace, settings: Settings): Passage | undefined {
  const { trace, focusedRun, title } = open;
  const whole = trace && focusedRun && conversationOf(trace, focusedRun);
  const asked = whole?.messages.findLastIndex(({ role }) => role === 'user' || role === 'tool') ?? -1;
  if (!whole || asked < 0) return undefined;
  const messages = whole.messages.slice(0, asked + 1);
  const { anchor, log } = passageOfTrace(open) ?? {};
  const passage = { text: contentOf(messages[asked]), title, anchor, log };

  // A single question is text again, which a model without a template can take too.
  const wasText = open.profile.prompt && !log && open.profile.input?.kind !== 'messages';
  const isSystemEdited = systemPromptOf(whole) !== systemPromptOf(trace.runs[0].conversation ?? whole);
  if (wasText && !isSystemEdited && messages.slice(0, -1).every(isInstruction)) return passage;

  const conversation = { ...whole, messages, thinking: wasText ? undefined : whole.thinking };
  const system = wasText && !isSystemEdited ? settings.get('chat.systemPrompt') : systemPromptOf(whole);
  return { ...passage, conversation: withSystemPrompt(conversation, system) };
}
