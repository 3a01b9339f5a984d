import { signal } from '@preact/signals';
import type { VNode } from 'preact';
import { STOP_ESCAPES_HELP, unescapeStopString } from '../../src/decoding/stop-strings';
import type { Span } from '../../src/formats/trace';
import { IconButton, TextField } from '../controls/toolkit';
import { run, strategyToGoOn, tokens } from '../state/focus';
import { post } from '../state/host';
import { busy } from '../state/store';

/** It stays after it is sent, so that it can be tried at another token, and is not lost if it is refused. */
const typed = signal('');

/** Puts any text where the selection begins, and has the model go on from there. */
export function WriteField({ span }: { span: Span }): VNode {
  const write = (): void => {
    if (typed.value === '' || busy.value) return;
    const branches = [{ strategy: strategyToGoOn(span.start), write: unescapeStopString(typed.value) }];
    post({ type: 'redecode', run: run.value!.id, span, mode: 'continue', branches });
  };
  // A word's token holds the space before it, which is easily forgotten.
  const hasSpace = tokens.value[span.start].text.startsWith(' ');
  return (
    <span
      class="row tight write-field"

      title={`Any text to write where the selection begins. The model goes on from it.\n${STOP_ESCAPES_HELP}.`}
    >
      <TextField
        label="Text to write here"
        value={typed.value}
        placeholder={hasSpace ? 'Your text, space first' : 'Your own text'}
        onInput={(text) => (typed.value = text)}
        onEnter={write}
      />
      <IconButton
        icon="enter"
        label="Write this text and go on"
        disabled={typed.value === '' || busy.value}
        onClick={write}
      />
    </span>
  );
}
