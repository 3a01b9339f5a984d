import type { VNode } from 'preact';
import type { Finish, Run } from '../../src/formats/trace';
import { formatSignal } from '../../src/panel/tracks';
import { visibleLine, visibleToken } from '../../src/report/visible';
import { Notice } from '../controls/layout';
import { isRunning } from '../state/store';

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
  return run.strategy === null && run.finish === 'length' ? 'read to the end' : ENDINGS[run.finish];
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
