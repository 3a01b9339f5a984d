import { computed, signal } from '@preact/signals';
import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { withFollowUp, withReplyText } from '../../src/panel/turn-edits';
import { visibleLine } from '../../src/report/visible';
import { isTemplate } from '../../src/trace/roles';
import { shortName } from '../../src/trace/runs';
import { Icon } from '../controls/icon';
import { TextArea } from '../controls/text-area';
import { Button } from '../controls/toolkit';
import { shownModel } from '../fit/lens-switch';
import {
  branchRequest,
  conversation,
  editedTurn,
  hasChangedOptions,
  prompt,
  replyStart,
  sendTyped,
} from '../state/conversation';
import { hasRun, run, tokens } from '../state/focus';
import { busy, model } from '../state/store';
import { focusPrompt } from './prompt-focus';
import { PromptOptions } from './prompt-options';
import { TurnEditor } from './turn-editor';

/** In a lower window the heat map needs the room. */
const HEIGHT_FOR_OPTIONS = 800;

const optionsAsked = signal<boolean | undefined>(undefined);

/** Where the text goes on: before the template's closing, and before an end token, which has no text. */
const end = computed(() => {
  const last = tokens.value.findLastIndex((token) => !isTemplate(token));
  const hasEnded = run.value?.finish === 'eos' && tokens.value[last]?.text === '';
  return { position: hasEnded ? last : last + 1, hasEnded };
});
const awaitsReply = computed(
  () => conversation.value !== undefined && conversation.value.messages.at(-1)?.role !== 'assistant',
);
const hasEnded = computed(() => end.value.hasEnded && !awaitsReply.value);

function send(): void {
  if (busy.value || prompt.value.trim() === '') return;
  focusPrompt();
  const [text, reply] = [prompt.value, replyStart.value];
  sendTyped(
    conversation.value
      ? branchRequest(withFollowUp(conversation.value, text, reply), 'generate')
      : { type: 'prompt', text, reply: reply || undefined },
    'prompt',
  );
}

function writeOn(): void {
  const chat = conversation.value;
  const text = prompt.value;
  focusPrompt();
  // Only a new rendering can open a reply or change an option. Otherwise the run's very tokens are kept.
  if (chat && (awaitsReply.value || hasChangedOptions.value))
    return sendTyped(branchRequest(withReplyText(chat, replyStart.value + text), 'generate'), 'prompt');
  sendTyped(
    { type: 'continue', run: run.value!.id, position: end.value.position, write: text || undefined },
    'prompt',
  );
}

function ContinueButton(): VNode {
  const isAtEnd = hasEnded.value && prompt.value === '';
  return (
    <Button
      disabled={busy.value || isAtEnd}
      title={
        isAtEnd
          ? 'The model ended here. Type some text for it to go on from'
          : `${awaitsReply.value ? 'Write the reply' : 'Write on from the end'}, after any text in the box`
      }
      onClick={writeOn}
    >
      Continue
    </Button>
  );
}

/** Takes a new prompt, or the next turn of the conversation in view. */
export function PromptBox(): VNode {
  const isEditing = editedTurn.value !== null;
  const before = useRef(false);
  // The keyboard comes here when the turn editor closes, and when the panel is emptied.
  useLayoutEffect(() => {
    if (!isEditing && (before.current || !hasRun.value) && document.hasFocus()) focusPrompt();
    before.current = isEditing;
    if (hasRun.value) return undefined;
    // VS Code takes the focus from a panel while it reveals it, and then gives it to the page as a whole.
    const onFocus = (): void => void (document.activeElement?.matches('body, [disabled]') && focusPrompt());
    addEventListener('focus', onFocus);
    return () => removeEventListener('focus', onFocus);
  }, [isEditing, hasRun.value]);
  if (isEditing) return <TurnEditor />;
  const showsOptions = optionsAsked.value ?? (!hasRun.value || innerHeight >= HEIGHT_FOR_OPTIONS);
  const name = visibleLine(shortName((conversation.value ? shownModel.value! : model.value).id));
  return (
    <section class="prompt-box" aria-label="Prompt box">
      {showsOptions && <PromptOptions />}
      <div class="prompt-row">
        <button
          class="plain toggle"
          aria-label="Chat options"
          aria-expanded={showsOptions}
          title="Chat options: the system prompt, thinking, and how the reply begins"
          onClick={() => (optionsAsked.value = !showsOptions)}
        >
          <Icon name="sliders" />
        </button>
        <TextArea
          label="Prompt"
          value={prompt.value}
          placeholder={conversation.value ? `Follow up with ${name}` : `New prompt for ${name}`}
          onInput={(text) => (prompt.value = text)}
          onEnter={send}
        />
        <Button
          primary
          disabled={busy.value || prompt.value.trim() === ''}
          title={`${conversation.value ? 'Send as the next turn' : 'Start a new trace'} (Enter; Shift+Enter is a new line)`}
          onClick={send}
        >
          Send
        </Button>
        {hasRun.value && <ContinueButton />}
      </div>
    </section>
  );
}
