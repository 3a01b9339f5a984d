import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Run, Span, Trace } from '../../src/formats/trace';
import { comparableStretches } from '../../src/metrics/stretches';
import { markedPieces, unmarkedPieces } from '../../src/report/comparison-pieces';
import { tokensOf } from '../../src/trace/runs';
import { EditList } from '../causes/edit-list';
import { Swatch } from '../charts/legend';
import { Spec } from '../controls/layout';
import { BusyMark } from '../controls/toolkit';
import { OutcomeNotices } from '../lens/outcome';
import { titleOf } from '../run-picker';
import { isRunning } from '../state/store';
import { setBaseline, useComparison } from './compared';
import { MarkedText } from './marked-text';

const CONTEXT_TOKENS = 12;

interface CardProps {
  trace: Trace;
  run: Run;
  baseline: Run;
  index: number;
  stretch: Span;
}

function Card({ trace, run, baseline, index, stretch }: CardProps): VNode {
  // Against an unfinished text, the marks would jump about with every token.
  const unmarked = index === 0 || isRunning(run.id) || isRunning(baseline.id);
  const pieces = useMemo(() => {
    const own = { tokens: tokensOf(trace, run), stretch };
    if (unmarked) return unmarkedPieces(own, CONTEXT_TOKENS);
    return markedPieces({ tokens: tokensOf(trace, baseline), stretch }, own, CONTEXT_TOKENS)[1];
  }, [run, baseline, unmarked, stretch.start, stretch.end]);
  return (
    <article class="card" data-branch={run.id} aria-label={titleOf(run)} aria-busy={isRunning(run.id)}>
      <div class="row tight">
        <Swatch index={index} />
        <h3 class="code">
          <Spec text={titleOf({ ...run, edits: undefined })} />
        </h3>
        <span class="spacer" />
        {isRunning(run.id) && <BusyMark />}
        {index === 0 ? (
          <span class="badge">baseline</span>
        ) : (
          <button
            class="link small"
            aria-label={`Use ${run.id} as baseline`}
            onClick={() => setBaseline(run.id)}
          >
            as baseline
          </button>
        )}
      </div>
      <EditList edits={run.edits} />
      <MarkedText pieces={pieces} />
      <OutcomeNotices run={run} />
    </article>
  );
}

/** The compared texts, which grow as their tokens arrive. */
export function Cards(): VNode {
  const shown = useComparison((tokens) => tokens / 20);
  return useMemo(() => {
    const { trace, runs } = shown;
    const stretches = comparableStretches(trace, runs);
    return (
      <div class="cards">
        {runs.map((run, index) => (
          <Card
            key={run.id}
            trace={trace}
            run={run}
            baseline={runs[0]}
            index={index}
            stretch={stretches[index]}
          />
        ))}
      </div>
    );
  }, [shown]);
}
