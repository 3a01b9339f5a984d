import { computed } from '@preact/signals';
import type { VNode } from 'preact';
import { formatBytes } from '../src/common/limits';
import { SMALL_CHAT_MODEL } from '../src/common/settings';
import { shortName } from '../src/trace/runs';
import { focusPrompt } from './chat/prompt-focus';
import { Empty } from './controls/layout';
import { Button } from './controls/toolkit';
import { post, runCommand } from './state/host';
import { busy, model, panel } from './state/store';

const isChatModel = computed(() => {
  const { loadedModel } = panel.value;
  const { id } = model.value;
  return id === SMALL_CHAT_MODEL.id || (loadedModel?.id === id && loadedModel.hasChatTemplate);
});

function chooseChatModel(): void {
  focusPrompt();
  post({ type: 'useChatModel' });
}

/** Stands in for a page until there is a trace. `promise` says what the page will show. */
export function Welcome({ promise }: { promise: string }): VNode {
  if (busy.value) {
    return (
      <Empty title={panel.value.activity ?? 'Generating'}>
        <p>{promise}</p>
      </Empty>
    );
  }
  return (
    <Empty title="Type a prompt below">
      <p>{promise}</p>
      <div class="ways">
        {!isChatModel.value && (
          <>
            <Button primary onClick={chooseChatModel}>
              Use a chat model
            </Button>
            <p>
              {shortName(SMALL_CHAT_MODEL.id)} is small enough for any CPU. It is a download of{' '}
              {formatBytes(SMALL_CHAT_MODEL.bytes)}, once.
            </p>
          </>
        )}
        <Button onClick={() => runCommand('generate')}>Continue my text</Button>
        <p>The model writes on from your selection or cursor. Your file is not changed.</p>
        <Button onClick={() => runCommand('analyze')}>Read my text</Button>
        <p>The model scores the text or the chat log in your editor, token by token.</p>
        <Button onClick={() => runCommand('openSampleTrace')}>Open a sample</Button>
        <p>A saved trace opens at once, with nothing to download.</p>
      </div>
    </Empty>
  );
}
