import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { Run, Trace } from '../../src/formats/trace';
import { comparePair, type SuffixChange } from '../../src/metrics/comparison';
import type { Divergence, Side } from '../../src/metrics/divergence';
import { formatWithUnit } from '../../src/metrics/glossary';
import { comparableStretches } from '../../src/metrics/stretches';
import { markedPieces } from '../../src/report/comparison-pieces';
import { visibleLine } from '../../src/report/visible';
import { isSameEdits } from '../../src/trace/edits';
import { isTemplate } from '../../src/trace/roles';
import { isSameReader, modelOf, tokensOf } from '../../src/trace/runs';
import { Notice, Section, statOf, Stats } from '../controls/layout';
import { Dropdown } from '../controls/toolkit';
import { LayerByLayer } from '../fit/layers';
import { DecisionView } from '../inspector/decision';
import { nameOf, probabilityOf } from '../lens/token-words';
import { runChoices, titleOf } from '../run-picker';
import { showInLens } from '../state/focus';
import { setBaseline } from './compared';
import { MarkedText } from './marked-text';
import { TopTokens } from './top-tokens';

/** How many tokens are shown on each side of the compared stretch. */
const CONTEXT_TOKENS = 16;

/** Both texts, each marked where the other differs. */
function BothTexts({ trace, a, b }: { trace: Trace; a: Run; b: Run }): VNode {
  const texts = useMemo(() => {
    const [first, second] = comparableStretches(trace, [a, b]).map((stretch, side) => ({
      tokens: tokensOf(trace, [a, b][side]),
      stretch,
    }));
    return markedPieces(first, second, CONTEXT_TOKENS);
  }, [trace, a, b]);
  return (
    <div class="cards" data-part="diff">
      {[a, b].map((run, side) => (
        <div key={run.id} class="card">
          <p class="hint run-title">{titleOf(run)}</p>
          <MarkedText pieces={texts[side]} isBaseline={side === 0} />
        </div>
      ))}
    </div>
  );
}

function Choice({ run, side: { token }, position }: { run: Run; side: Side; position: number }): VNode {
  return (
    <div class="card">
      <div class="row tight">
        <span class="hint run-title">{titleOf(run)}</span>
        <span class="spacer" />
        {token && (
          <button
            class="link small"
            aria-label={`Inspect in ${run.id}`}
            onClick={() => showInLens(run.id, position)}
          >
            Inspect
          </button>
        )}
      </div>
      {token ? (
        <div class="row choice">
          <strong class="token-name code clipped">{nameOf(token)}</strong>
          <Stats stats={[statOf('probability', probabilityOf(token)), statOf('rank', token.rank)]} brief />
        </div>
      ) : (
        <Notice>The text has ended.</Notice>
      )}
      {token?.decision && <DecisionView token={token} label={`Candidates by stage in ${run.id}`} />}
      {token && !token.decision && (
        <Notice>
          No strategy chose this token: it was {token.origin === 'forced' ? 'forced' : 'given'}.
        </Notice>
      )}
    </div>
  );
}

function FirstDivergence({ divergence, a, b }: { divergence: Divergence; a: Run; b: Run }): VNode {
  const { position, cause } = divergence;
  const hasChoice = [divergence.a, divergence.b].some(({ token }) => token && !isTemplate(token));
  return (
    <div data-part="divergence">
      <h3>First divergence, at position {position}</h3>
      <p class="finding">{visibleLine(cause)}</p>
      {hasChoice && (
        <div class="cards">
          <Choice run={a} side={divergence.a} position={position} />
          <Choice run={b} side={divergence.b} position={position} />
        </div>
      )}
    </div>
  );
}

function KeptText({ suffix, a, b }: { suffix: SuffixChange; a: Run; b: Run }): VNode {
  const change = formatWithUnit('suffixChange', suffix.change);
  const verdict = Math.abs(suffix.change) < 0.005 ? 'as' : suffix.change > 0 ? 'more' : 'less';
  return (
    <div data-part="suffix">
      <h3>Kept text: {change}</h3>
      <p class="finding">
        The log-probability of the {suffix.tokens}-token text after the span is{' '}
        {formatWithUnit('logprob', suffix.a)} in {a.id} and {formatWithUnit('logprob', suffix.b)} in {b.id}:
        the model finds it {verdict} likely after {b.id}.
      </p>
    </div>
  );
}

/** The baseline against one of the other compared runs. */
export function Pair({ trace, runs }: { trace: Trace; runs: readonly Run[] }): VNode {
  const [chosen, choose] = useState('');
  const [a, ...others] = runs;
  const b = others.find(({ id }) => id === chosen) ?? others[0];
  const { divergence, suffix, topTokens, warning } = useMemo(() => comparePair(trace, a, b), [trace, a, b]);
  const pickers = (
    <>
      <Dropdown
        class="run-picker"
        label="Baseline"
        title={titleOf(a)}
        value={a.id}
        choices={runChoices(runs)}
        onChange={setBaseline}
      />
      <span class="hint">against</span>
      <Dropdown
        class="run-picker"
        label="Other branch"
        title={titleOf(b)}
        value={b.id}
        choices={runChoices(others)}
        onChange={choose}
      />
    </>
  );
  return (
    <Section
      title="Differences"
      summary={divergence ? 'Each text is marked where the other has different words, or none.' : undefined}
      actions={pickers}
    >
      {warning && <Notice>{visibleLine(warning)}</Notice>}
      {topTokens && <TopTokens trace={trace} a={a} b={b} compared={topTokens} />}
      {divergence ? (
        <div class="pair">
          <BothTexts trace={trace} a={a} b={b} />
          <FirstDivergence divergence={divergence} a={a} b={b} />
          {suffix && <KeptText suffix={suffix} a={a} b={b} />}
        </div>
      ) : !isSameReader(modelOf(trace, a), modelOf(trace, b)) || !isSameEdits(a.edits, b.edits) ? (
        <LayerByLayer trace={trace} a={a} b={b} />
      ) : (
        <Notice>
          {a.id} and {b.id} have the same tokens. Branches with one seed share their random draws, so try
          another seed, or a strategy that differs more.
        </Notice>
      )}
    </Section>
  );
}
