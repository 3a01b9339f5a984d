import { computed } from '@preact/signals';
import type { VNode } from 'preact';
import type { Finish, Run } from '../../src/formats/trace';
import { formatSignal } from '../../src/panel/tracks';
import { visibleLine, visibleToken } from '../../src/report/visible';
import { Notice } from '../controls/layout';
import { tokens } from '../state/focus';
import { post } from '../state/host';
import { busy, isRunning } from '../state/store';

const ENDINGS: Record<Finish, string> = {
  length: 'reached its length',
  eos: 'ended by the model',
  'stop-string': 'ended at the stop string',
  context: 'context full',
  stopped: 'stopped',
  error: 'failed',
};

export function endingOf(run: Run): string {
  if (isRunning(run.id)) return 'running…';
  if (run.finish === 'stop-string') return `${ENDINGS[run.finish]} ${visibleToken(run.stopString ?? '')}`;
  return (run.strategy === null || run.rereads) && run.finish === 'length'
    ? 'read to the end'
    : ENDINGS[run.finish];
}

/** acceptanceRate is "acceptance rate". */
export function spelledOut(key: string): string {
  return visibleLine(key.replace(/(?<=[a-z])[A-Z]/g, (initial) => ` ${initial.toLowerCase()}`));
}

/** What the engine had to say about a run, and a search's own results. */
export function OutcomeNotices({ run }: { run: Run }): VNode {
  const values = Object.entries(run.values ?? {}).map(
    ([key, value]) => `${spelledOut(key)} ${formatSignal(value)}`,
  );
  const notes = [...(run.notes ?? []), ...(values.length > 0 ? [`Search: ${values.join(' · ')}`] : [])];
  return (
    <>
      {run.error && <Notice error>{visibleLine(run.error)}</Notice>}
      {notes.map((note) => (
        <Notice key={note}>{visibleLine(note)}</Notice>
      ))}
    </>
  );
}

const blanks = computed(
  () => tokens.value.filter(({ logprob }, at) => at > 0 && logprob === undefined).length,
);

/** A prompt is measured after its reply is written, so a run that was cut off leaves it blank. */
export function UnmeasuredNotice({ run }: { run: Run }): VNode | null {
  if (blanks.value === 0 || isRunning(run.id)) return null;
  const count = blanks.value === 1 ? 'One token has' : `${blanks.value.toLocaleString('en')} tokens have`;
  return (
    <Notice>
      {count} no measurements and a blank column, because a stop, a fault or a reload came before the model
      had read the whole text.{' '}
      <button class="link" disabled={busy.value} onClick={() => post({ type: 'measure', run: run.id })}>
        Measure now
      </button>
    </Notice>
  );
}
