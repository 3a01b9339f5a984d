import { computed } from '@preact/signals';
import type { VNode } from 'preact';
import type { Run } from '../../src/formats/trace';
import { topTokenChangeAt } from '../../src/metrics/divergence';
import { readingNames } from '../../src/report/top-tokens';
import { visibleLine } from '../../src/report/visible';
import { findRun } from '../../src/trace/runs';
import { compared } from '../compare/compared';
import { Notice } from '../controls/layout';
import { run } from '../state/focus';
import { isPinned, togglePin } from '../state/inspection';
import { labelOf, trace } from '../state/store';

/** The run in view with the one that it re-reads, or else with a re-reading of it that is being compared. */
const readings = computed((): [Run, Run] | undefined => {
  const shown = run.value;
  if (!shown) return undefined;
  if (shown.rereads && shown.parent !== null) return [findRun(trace.value!, shown.parent), shown];
  const other = compared.value.find(({ rereads, parent }) => rereads && parent === shown.id);
  return other && [shown, other];
});

export function ChangedTopToken({ position }: { position: number }): VNode | null {
  const runs = readings.value;
  const change = runs && topTokenChangeAt(trace.value!, ...runs, position);
  if (!change) return null;
  const [first, second] = readingNames(trace.value!, ...runs).map(visibleLine);
  const unpinned = [change.from.id, change.to.id].filter((id) => !isPinned(id));
  const pin = (): void => unpinned.forEach((id) => togglePin({ token: id, label: labelOf(id) }));
  return (
    <Notice>
      <span data-part="changed-top">
        The top token is “<code>{labelOf(change.from.id)}</code>” in {first} and “
        <code>{labelOf(change.to.id)}</code>” in {second}.
        {change.layer !== null && ` They part for good from layer ${change.layer}.`}
      </span>{' '}
      {unpinned.length > 0 && (
        <button class="link" onClick={pin}>
          Pin both
        </button>
      )}
    </Notice>
  );
}
