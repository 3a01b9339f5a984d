import type { VNode } from 'preact';
import { formatWithUnit, GLOSSARY } from '../src/metrics/glossary';
import { MEASURING } from '../src/panel/unmeasured';
import { visibleLine } from '../src/report/visible';
import { IconButton, BusyMark } from './controls/toolkit';
import { conversation } from './state/conversation';
import { run } from './state/focus';
import { post, runCommand } from './state/host';
import { busy, measuring, panel, trace } from './state/store';

/** What the engine is doing, and how fast. */
export function Status(): VNode {
  const { activity, tokensPerSecond } = panel.value;
  const speed = busy.value ? tokensPerSecond : run.value?.tokensPerSecond;
  const isMeasuring = measuring.value.length > 0;
  const doing = visibleLine(activity ?? (busy.value ? 'Generating' : isMeasuring ? MEASURING : ''));
  return (
    <div class="status" data-part="status" data-busy={busy.value} data-measuring={isMeasuring}>
      {(busy.value || isMeasuring) && <BusyMark />}
      <span class="clipped" role="status" title={doing}>
        {doing}
      </span>
      {isMeasuring && !busy.value && (
        <button class="link" aria-label="Stop measuring" onClick={() => runCommand('stop')}>
          Stop
        </button>
      )}
      {typeof speed === 'number' && (
        <span class="figure" data-part="speed" title={GLOSSARY.speed.explanation}>
          {formatWithUnit('speed', speed)}
        </span>
      )}
      <IconButton
        icon="newChat"
        label="New prompt"
        disabled={!trace.value || busy.value}
        onClick={() => post({ type: 'newPrompt' })}
      />
      {conversation.value && (
        <IconButton
          icon="export"
          label="Export the conversation as messages"
          onClick={() => post({ type: 'exportMessages', run: run.value!.id })}
        />
      )}
      <IconButton
        icon="save"
        label="Save trace"
        disabled={!trace.value}
        onClick={() => runCommand('saveTrace')}
      />
    </div>
  );
}
