import type { VNode } from 'preact';
import type { Mode } from '../../src/formats/trace';
import { withTurn } from '../../src/panel/turn-edits';
import { contentOf, isInstruction, turnName } from '../../src/trace/messages';
import { TextArea } from '../controls/text-area';
import { Button } from '../controls/toolkit';
import { branchRequest, changeOptions, conversation, editedTurn, sendTyped } from '../state/conversation';
import { busy } from '../state/store';

function save(mode: Mode): void {
  if (busy.value) return;
  const { turn, message } = editedTurn.value!;
  // The edit is later than any change in the chat options.
  if (turn === 0 && isInstruction(message)) changeOptions({ system: contentOf(message) });
  const edited = withTurn(conversation.value!, turn, message, mode);
  sendTyped(branchRequest(edited, mode === 'continue' ? 'generate' : 'analyze'), 'editor');
}

/** Takes the place of the prompt box while a turn is edited. Either way of saving makes a branch. */
export function TurnEditor(): VNode {
  const { turn, message } = editedTurn.value!;
  const isReply = message.role === 'assistant';
  const cancel = (): void => void (editedTurn.value = null);
  return (
    <section class="prompt-box" aria-label="Turn editor">
      <TextArea
        key={turn}
        label={`Text of ${turnName(turn, message.role)}`}
        value={contentOf(message)}
        autofocus
        onInput={(content) => (editedTurn.value = { turn, message: { ...message, content } })}
        onEnter={() => save('continue')}
        onEscape={cancel}
      />
      <div class="row">
        <span class="hint spacer summary">Editing {turnName(turn, message.role)}</span>
        <Button
          primary
          disabled={busy.value}
          title={isReply ? 'The model goes on from this text (Enter)' : 'The model replies anew (Enter)'}
          onClick={() => save('continue')}
        >
          {isReply ? 'Write on' : 'Send'}
        </Button>
        <Button
          disabled={busy.value}
          title="Keep the later turns and measure them again. Nothing is generated"
          onClick={() => save('replace')}
        >
          Keep the rest
        </Button>
        <Button onClick={cancel}>Cancel</Button>
      </div>
    </section>
  );
}
