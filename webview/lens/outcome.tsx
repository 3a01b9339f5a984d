import type { VNode } from 'preact';
import type { Finish, Run } from '../../src/formats/trace';
import { formatSignal } from '../../src/panel/tracks';
import { visibleLine, visibleToken } from '../../src/report/visible';
import { Notice } from '../controls/layout';
import { positionsWhere } from '../state/focus';
import { filling, isRunning } from '../state/store';
import { withoutLayers } from '../state/unmeasured';
import { MeasureButton, tokensHave } from './missing-layers';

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

const blanks = positionsWhere(({ logprob }, at) => at > 0 && logprob === undefined);

/** A run that was cut off leaves its prompt blank, and one made without the lens has no layers. */
export function UnmeasuredNotice({ run }: { run: Run }): VNode | null {
  if (filling.value.length > 0) return null;
  if (blanks.value.length > 0) {
    return (
      <Notice>
        {tokensHave(blanks.value.length)} no measurements and a blank column, because a stop, a fault or a
        reload came before the model had read the whole text.{' '}
        <MeasureButton run={run.id} label="Measure now" />
      </Notice>
    );
  }
  if (withoutLayers.value.length === 0) return null;
  return (
    <Notice>
      {tokensHave(withoutLayers.value.length)} no layers: the lens was off, or was stopped.{' '}
      <MeasureButton run={run.id} />
    </Notice>
  );
}
