// The conversation in view, and what the user has typed for its next turn.
import { computed, effect, signal, untracked } from '@preact/signals';
import type { Message } from '../../src/formats/messages';
import type { ChatSettings, ViewMessage } from '../../src/panel/protocol';
import { versionsOf } from '../../src/panel/versions';
import { conversationOf, type RunConversation } from '../../src/trace/conversation';
import { systemPromptOf, withSystemPrompt } from '../../src/trace/messages';
import { isChosen } from '../../src/trace/roles';
import { run } from './focus';
import { post } from './host';
import { chatSettings, configure, edition, running, steady, trace } from './store';

/** Changes when a run comes, goes, begins to write or ends, and not at every token. */
const outline = steady(() => [
  edition.value,
  run.value?.id,
  running.value,
  trace.value?.runs.map(({ id, tokens }) => [id, tokens.some(isChosen)]),
]);

/** Undefined for raw text. A reply that is being written is in it only as far as its first tokens. */
export const conversation = computed(
  () => outline.value && untracked(() => run.value && conversationOf(trace.value!, run.value)),
);

export const versions = computed(
  () => outline.value && untracked(() => (run.value ? versionsOf(trace.value!, run.value) : [])),
);

export const prompt = signal('');
/** The first words of the next reply. */
export const replyStart = signal('');
/** The turn in the editor, as edited so far. */
export const editing = signal<{ turn: number; message: Message } | null>(null);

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

const subject = steady(() => [edition.value, run.value?.id]);
effect(() => {
  void subject.value;
  changedOptions.value = {};
  editing.value = null;
});

let sent: { prompt: string; replyStart: string; editing: typeof editing.value } | undefined;

/** Sends a request that was made of what the user typed, and empties the fields that it used. */
export function submit(message: ViewMessage, used: 'prompt' | 'editor' | 'nothing'): void {
  const isPrompt = used === 'prompt';
  sent = {
    prompt: isPrompt ? prompt.value : '',
    replyStart: isPrompt ? replyStart.value : '',
    editing: used === 'editor' ? editing.value : null,
  };
  if (isPrompt) prompt.value = replyStart.value = '';
  editing.value = null;
  post(message);
}

/** Puts back what a request that failed was made of, before anything that has been typed since. */
export function restoreTyped(): void {
  if (!sent) return;
  prompt.value = [sent.prompt, prompt.value].filter(Boolean).join('\n');
  replyStart.value ||= sent.replyStart;
  editing.value ??= sent.editing;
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
