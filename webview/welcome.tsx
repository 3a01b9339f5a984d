import type { VNode } from 'preact';
import { Empty } from './controls/layout';
import { Button } from './controls/toolkit';
import { runCommand } from './state/host';
import { busy } from './state/store';

/** Stands in for a page until there is a trace. `promise` says what the page will show. */
export function Welcome({ promise }: { promise: string }): VNode {
  if (busy.value) {
    return (
      <Empty title="Waiting for the first token">
        <p>{promise}</p>
      </Empty>
    );
  }
  return (
    <Empty title="No trace yet">
      <p>{promise}</p>
      <div class="ways">
        <Button primary onClick={() => runCommand('generate')}>
          Continue my text
        </Button>
        <p>The model writes on from your selection or cursor. Your file is not changed.</p>
        <Button onClick={() => runCommand('analyze')}>Read my text</Button>
        <p>The model scores the text that is already there, token by token.</p>
        <Button onClick={() => runCommand('openSampleTrace')}>Open a sample</Button>
        <p>A saved trace opens at once, with nothing to download.</p>
      </div>
    </Empty>
  );
}
