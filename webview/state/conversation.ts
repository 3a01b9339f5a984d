// The conversation in view, and what the user has typed for its next turn.
import { computed, effect, signal } from '@preact/signals';
import type { Message } from '../../src/formats/messages';
import type { ChatSettings, ViewMessage } from '../../src/panel/protocol';
import { versionsOf } from '../../src/panel/versions';
import { conversationOf, type RunConversation } from '../../src/trace/conversation';
import { systemPromptOf, withSystemPrompt } from '../../src/trace/messages';
import { run, textKey } from './focus';
import { post } from './host';
import { chatSettings, configure, perRunChange, trace } from './store';

/** Undefined for raw text. A reply that is being written is in it only as far as its first tokens. */
export const conversation = perRunChange(() => run.value && conversationOf(trace.value!, run.value), textKey);

export const versions = perRunChange(() => (run.value ? versionsOf(trace.value!, run.value) : []), textKey);

export const prompt = signal('');
/** The first words of the next reply. */
export const replyStart = signal('');
/** The turn in the editor, as edited so far. */
export const editedTurn = signal<{ turn: number; message: Message } | null>(null);

type Options = Pick<ChatSettings, 'system' | 'thinking'>;

/** What the user has changed for the conversation in view. Its next branch takes that up. */
const changedOptions = signal<Partial<Options>>({});

/** A conversation keeps its own system prompt and thinking mode. A new one takes those of the settings. */
export const options = computed((): Options => {
  if (!conversation.value) return chatSettings.value;
  const { thinking } = conversation.value;
  return {
    system: systemPromptOf(conversation.value),
    thinking: thinking === undefined ? 'default' : thinking ? 'on' : 'off',
    ...changedOptions.value,
  };
});

export function changeOptions(change: Partial<Options>): void {
  if (conversation.value) changedOptions.value = { ...changedOptions.value, ...change };
  else configure({ chat: { ...chatSettings.value, ...change } });
}

export const hasChangedOptions = computed(() => Object.keys(changedOptions.value).length > 0);

effect(() => {
  void textKey.value;
  changedOptions.value = {};
  editedTurn.value = null;
});

let sent: { prompt: string; replyStart: string; editedTurn: typeof editedTurn.value } | undefined;

/** Sends a request that was made of what the user typed, and empties the fields that it used. */
export function sendTyped(message: ViewMessage, used: 'prompt' | 'editor' | 'nothing'): void {
  const isPrompt = used === 'prompt';
  sent = {
    prompt: isPrompt ? prompt.value : '',
    replyStart: isPrompt ? replyStart.value : '',
    editedTurn: used === 'editor' ? editedTurn.value : null,
  };
  if (isPrompt) prompt.value = replyStart.value = '';
  editedTurn.value = null;
  post(message);
}

/** Puts back what a request that failed was made of, before anything that has been typed since. */
export function restoreTyped(): void {
  if (!sent) return;
  prompt.value = [sent.prompt, prompt.value].filter(Boolean).join('\n');
  replyStart.value ||= sent.replyStart;
  editedTurn.value ??= sent.editedTurn;
  sent = undefined;
}

/** The request for a branch with these messages, under the options as the user has changed them. */
export function branchRequest(
  given: RunConversation,
  action: 'generate' | 'analyze',
  sample?: number,
): ViewMessage {
  const { system, thinking } = changedOptions.value;
  const next = system === undefined ? { ...given } : { ...withSystemPrompt(given, system) };
  if (thinking !== undefined) next.thinking = thinking === 'default' ? undefined : thinking === 'on';
  return { type: 'converse', run: run.value!.id, conversation: next, action, sample };
}
