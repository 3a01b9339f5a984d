// What stands beside a conversation's text: each turn's role before it, and its controls after it.
import type { VNode } from 'preact';
import type { Token } from '../../src/formats/trace';
import { before, editableTurn } from '../../src/panel/turn-edits';
import { turnName } from '../../src/trace/messages';
import { Icon, type IconName } from '../controls/icon';
import { branchRequest, conversation, editedTurn, sendTyped, versions } from '../state/conversation';
import { tokens } from '../state/focus';
import { showVersion } from '../state/shown';
import { busy, trace } from '../state/store';
import { focusPrompt } from './prompt-focus';

// In pixels.
export const ROLE_WIDTH = 62;
const BUTTON_WIDTH = 22;
const COUNT_WIDTH = 34;

type Turn = Pick<Token, 'role' | 'turn'>;

function hasVersions(turn: number): boolean {
  return (versions.value[turn]?.runs.length ?? 0) > 1;
}

/** The room that a turn's last line must leave. */
export function controlsWidth({ role, turn }: Turn): number {
  if (turn === undefined || !conversation.value) return 0;
  const buttons = (role === 'assistant' ? 2 : 1) + (hasVersions(turn) ? 2 : 0);
  return buttons * BUTTON_WIDTH + (hasVersions(turn) ? COUNT_WIDTH : 0);
}

/** A button that is only marked as disabled keeps the focus, as an arrow must at the last version. */
function control(icon: IconName, label: string, disabled: boolean, onClick: () => void): VNode {
  return (
    <button
      class="plain turn-button"
      aria-label={label}
      title={label}
      aria-disabled={disabled}
      onClick={disabled ? undefined : onClick}
    >
      <Icon name={icon} />
    </button>
  );
}

/** A sampling strategy draws other noise than any earlier run did. */
function regenerate(turn: number): void {
  const sample = Math.max(...trace.value!.runs.map((run) => run.sample)) + 1;
  focusPrompt();
  sendTyped(branchRequest(before(conversation.value!, turn), 'generate', sample), 'nothing');
}

function edit(turn: number): void {
  editedTurn.value = { turn, message: editableTurn(conversation.value!, turn, tokens.value) };
}

export function TurnControls({ role, turn, top }: Turn & { top: number }): VNode | null {
  if (turn === undefined || !versions.value[turn]) return null;
  const { runs, index } = versions.value[turn];
  const name = turnName(turn, role!);
  const show = (other: number) => (): void => showVersion(runs[other], turn);
  return (
    <div class="turn-controls" data-turn={turn} style={{ top }}>
      {runs.length > 1 && (
        <>
          {control('left', `Previous version of ${name}`, index === 0, show(index - 1))}
          <span class="figure" data-part="version" style={{ minWidth: COUNT_WIDTH }}>
            {index + 1}/{runs.length}
          </span>
          {control('right', `Next version of ${name}`, index === runs.length - 1, show(index + 1))}
        </>
      )}
      {role === 'assistant' &&
        control('again', `Regenerate ${name}`, busy.value || turn === 0, () => regenerate(turn))}
      {control('edit', `Edit ${name}`, busy.value, () => edit(turn))}
    </div>
  );
}
