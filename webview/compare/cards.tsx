import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Run, Span } from '../../src/formats/trace';
import { comparableStretches } from '../../src/metrics/stretches';
import { diffTokens, type Hunk } from '../../src/metrics/token-diff';
import { piecesOf } from '../../src/report/comparison-outline';
import { visible } from '../../src/report/visible';
import { tokensOf } from '../../src/trace/runs';
import { Swatch } from '../charts/legend';
import { Spec } from '../controls/layout';
import { Spinner } from '../controls/toolkit';
import { OutcomeNotices } from '../lens/outcome';
import { titleOf } from '../run-picker';
import { isRunning, trace } from '../state/store';
import { compared, setBaseline } from './compared';

const CONTEXT_TOKENS = 12;

function Card({ run, index, stretch }: { run: Run; index: number; stretch: Span }): VNode {
  const baseline = compared.value[0];
  // Against an unfinished text, the marks would jump about with every token.
  const unmarked = index === 0 || isRunning(run.id) || isRunning(baseline.id);
  const tokens = useMemo(() => tokensOf(trace.value!, run), [run]);
  const diff = useMemo((): Hunk[] => {
    const whole = { start: 0, end: tokens.length };
    return unmarked
      ? [{ same: true, a: whole, b: whole }]
      : diffTokens(tokensOf(trace.value!, baseline), tokens);
  }, [tokens, baseline, unmarked]);
  return (
    <article class="card" data-branch={run.id} aria-label={titleOf(run)} aria-busy={isRunning(run.id)}>
      <div class="row tight">
        <Swatch index={index} />
        <h3 class="code">
          <Spec text={titleOf(run)} />
        </h3>
        <span class="spacer" />
        {isRunning(run.id) && <Spinner />}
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
      <p class="branch-text" tabIndex={0}>
        {piecesOf(tokens, stretch, diff, CONTEXT_TOKENS).map(({ kind, text }, at) =>
          kind === 'changed' ? (
            <mark key={at}>{visible(text)}</mark>
          ) : (
            <span key={at} class={kind}>
              {visible(text)}
            </span>
          ),
        )}
      </p>
      <OutcomeNotices run={run} />
    </article>
  );
}

/** The compared texts, which grow as their tokens arrive. */
export function Cards(): VNode {
  const stretches = comparableStretches(trace.value!, compared.value);
  return (
    <div class="cards">
      {compared.value.map((run, index) => (
        <Card key={run.id} run={run} index={index} stretch={stretches[index]} />
      ))}
    </div>
  );
}
