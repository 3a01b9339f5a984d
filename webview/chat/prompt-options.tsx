import { computed } from '@preact/signals';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { DEFAULT_MODEL } from '../../src/common/settings';
import type { ChatSettings } from '../../src/panel/protocol';
import { useDraft } from '../controls/fields';
import { TextArea } from '../controls/text-area';
import { Dropdown, type Choice } from '../controls/toolkit';
import { shownModel } from '../fit/lens-switch';
import { changeOptions, conversation, hasChangedOptions, options, replyStart } from '../state/conversation';
import { chatSettings, configure, model, panel } from '../state/store';

const THINKING: Choice<ChatSettings['thinking']>[] = [
  { value: 'default', label: 'Thinking: default' },
  { value: 'on', label: 'Thinking: on' },
  { value: 'off', label: 'Thinking: off' },
];

/** The model that Send will use, once it is in memory. Until then only the default model is known to have no template. */
const nextModel = computed(() => {
  const { loadedModel } = panel.value;
  return loadedModel?.id === (conversation.value ? shownModel.value! : model.value).id
    ? loadedModel
    : undefined;
});
const hasTemplate = computed(
  () => nextModel.value?.hasChatTemplate ?? (model.value.id === DEFAULT_MODEL.id ? false : undefined),
);
const canThink = computed(() => nextModel.value?.template?.thinking);

function ChatOrRaw(): VNode {
  const automatic = hasTemplate.value === undefined ? 'Chat or raw' : hasTemplate.value ? 'Chat' : 'Raw text';
  const choices: Choice<ChatSettings['template']>[] = [
    { value: 'auto', label: `${automatic}, by model` },
    { value: 'on', label: 'Chat' },
    { value: 'off', label: 'Raw text' },
  ];
  return (
    <Dropdown
      label="Chat or raw text"
      title="Chat puts the prompt in the model's chat template. Raw text is continued as it stands."
      value={chatSettings.value.template}
      choices={choices}
      onChange={(template) => configure({ chat: { ...chatSettings.value, template } })}
    />
  );
}

function SystemPrompt({ autofocus }: { autofocus: boolean }): VNode {
  const [draft, setDraft] = useDraft(options.value.system);
  return (
    <label class="prompt-field">
      <span class="hint">System</span>
      <TextArea
        label="System prompt"
        value={draft}
        placeholder="Empty leaves it to the chat template"
        autofocus={autofocus}
        onInput={setDraft}
        onBlur={() => draft !== options.value.system && changeOptions({ system: draft })}
      />
    </label>
  );
}

/** How the next prompt reaches the model. A field that holds unsent text stays open, so that none is in force unseen. */
export function PromptOptions(): VNode {
  const [opened, setOpened] = useState({ system: false, reply: false });
  const { template } = chatSettings.value;
  const isChat =
    Boolean(conversation.value) || (template === 'auto' ? hasTemplate.value !== false : template === 'on');
  const showsSystem = isChat && (opened.system || (!conversation.value && options.value.system !== ''));
  const showsReply = replyStart.value !== '' || (isChat && opened.reply);
  const toggle = (field: keyof typeof opened, isShown: boolean, text: string): VNode => (
    <button
      class="plain toggle"
      aria-expanded={isShown}
      onClick={() => setOpened({ ...opened, [field]: !isShown })}
    >
      {text}
    </button>
  );
  return (
    <>
      <div class="row">
        {!conversation.value && <ChatOrRaw />}
        {isChat && (canThink.value !== false || options.value.thinking !== 'default') && (
          <Dropdown
            label="Thinking"
            title="Whether the model is asked to think before it answers, where its chat template has that mode"
            value={options.value.thinking}
            choices={THINKING}
            onChange={(thinking) => changeOptions({ thinking })}
          />
        )}
        {isChat && toggle('system', showsSystem, 'System prompt')}
        {isChat && toggle('reply', showsReply, 'Begin the reply')}
        {hasChangedOptions.value && <span class="hint">The change applies to your next branch.</span>}
      </div>
      {showsSystem && <SystemPrompt autofocus={opened.system} />}
      {showsReply && (
        <label class="prompt-field">
          <span class="hint">Reply</span>
          <TextArea
            label="Start of the reply"
            value={replyStart.value}
            placeholder="The model goes on from these words"
            autofocus={opened.reply}
            onInput={(text) => (replyStart.value = text)}
          />
        </label>
      )}
    </>
  );
}
