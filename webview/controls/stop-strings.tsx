import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { STOP_ESCAPES_HELP, unescapeStopString } from '../../src/decoding/stop-strings';
import { visibleToken } from '../../src/report/visible';
import { Icon } from './icon';
import { IconButton, TextField } from './toolkit';

const EXPLAINED = `A run ends with the token that completes a stop string.\n${STOP_ESCAPES_HELP}.`;

interface StopStringsProps {
  /** The accessible name of one string, in lower case. */
  noun: string;
  stop: readonly string[];
  onChange: (stop: string[]) => void;
}

/**
 * A button to place among other controls, and the row that it opens. The row stays for as long as there are stop
 * strings, so that none is in force unseen.
 */
export function useStopStrings({ noun, stop, onChange }: StopStringsProps): {
  button: VNode;
  row: VNode | null;
} {
  const [opened, setOpened] = useState(false);
  const [draft, setDraft] = useState('');
  const add = (): void => {
    const added = unescapeStopString(draft);
    if (added !== '' && !stop.includes(added)) onChange([...stop, added]);
    setDraft('');
  };
  const remove = (string: string): void => {
    setOpened(true);
    onChange(stop.filter((other) => other !== string));
  };
  const isShown = opened || stop.length > 0;
  const button = (
    <button
      class="plain toggle"
      aria-label={`Stop at a ${noun}`}
      aria-expanded={isShown}
      title={EXPLAINED}
      disabled={stop.length > 0}
      onClick={() => setOpened(!opened)}
    >
      <Icon name="stopAt" />
      <span>Stop at</span>
    </button>
  );
  const row = (
    <div class="row stop-strings" title={EXPLAINED}>
      <span class="hint">Stop strings</span>
      {stop.map((string) => (
        <span key={string} class="stop-string">
          <code class="clipped">{visibleToken(string)}</code>
          <IconButton
            icon="close"
            label={`Remove the ${noun} ${visibleToken(string)}`}
            onClick={() => remove(string)}
          />
        </span>
      ))}
      <TextField
        label={`New ${noun}`}
        value={draft}
        placeholder={'Add text; \\n is a newline'}
        autofocus={opened}
        onInput={setDraft}
        onEnter={add}
        onBlur={add}
        onEscape={() => setDraft('')}
      />
    </div>
  );
  return { button, row: isShown ? row : null };
}
