// Says that tokens lack their layers, and offers to measure those that are not on their way.
import type { VNode } from 'preact';
import type { Run, Trace } from '../../src/formats/trace';
import { isComing } from '../../src/panel/unmeasured';
import { lacksLayers } from '../../src/trace/missing-layers';
import { tokensOf } from '../../src/trace/runs';
import { Notice } from '../controls/layout';
import { post } from '../state/host';
import { busy, measuring } from '../state/store';

export function MeasureButton({ run, label = 'Measure layers' }: { run: string; label?: string }): VNode {
  return (
    <button class="link" disabled={busy.value} onClick={() => post({ type: 'measure', run })}>
      {label}
    </button>
  );
}

export function tokensHave(count: number): string {
  return count === 1 ? 'One token has' : `${count.toLocaleString('en')} tokens have`;
}

interface Props {
  trace: Trace;
  run: Run;
  /** Those that the page's figures are about. */
  positions: readonly number[];
  /** For a page with several runs. */
  namesRun?: boolean;
}

/** For a page of figures over layers, which leave such tokens out. */
export function MissingLayers({ trace, run, positions, namesRun }: Props): VNode | null {
  const tokens = tokensOf(trace, run);
  const missing = positions.filter((position) => lacksLayers(tokens[position], position));
  if (missing.length === 0) return null;
  const areComing = missing.every((position) => isComing(trace, run, position, measuring.value));
  return (
    <Notice>
      <span data-part="missing-layers">
        {namesRun && `${run.id}: `}
        {tokensHave(missing.length)} no layers{areComing && ' yet'}, and no part in any figure over layers.
      </span>{' '}
      {areComing ? 'They are being measured.' : <MeasureButton run={run.id} />}
    </Notice>
  );
}
