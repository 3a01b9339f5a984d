import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { Run, Token, Trace } from '../../src/formats/trace';
import { comparePair, type SuffixChange } from '../../src/metrics/comparison';
import type { Divergence, Side } from '../../src/metrics/divergence';
import { formatWithUnit } from '../../src/metrics/glossary';
import type { Hunk } from '../../src/metrics/token-diff';
import { visible, visibleLine } from '../../src/report/visible';
import { isSameReader, modelOf, textOf, tokensOf } from '../../src/trace/runs';
import { Notice, Section, statOf, Stats } from '../controls/layout';
import { Dropdown } from '../controls/toolkit';
import { LayerByLayer } from '../fit/layers';
import { DecisionView } from '../inspector/decision';
import { nameOf, probabilityOf, shownText } from '../lens/token-words';
import { runChoices, titleOf } from '../run-picker';
import { showInLens } from '../state/focus';
import { setBaseline } from './compared';

/** Shared text is cut down to this many tokens on each side of a change. */
const CONTEXT_TOKENS = 16;

function sharedText(tokens: readonly Token[], first: boolean, last: boolean): string {
  if (tokens.length <= 2 * CONTEXT_TOKENS) return textOf(tokens);
  return `${first ? '' : textOf(tokens.slice(0, CONTEXT_TOKENS))} …${last ? '' : textOf(tokens.slice(-CONTEXT_TOKENS))}`;
}

function TokenDiff({ diff, a, b }: { diff: readonly Hunk[]; a: Token[]; b: Token[] }): VNode {
  const changed = (tokens: Token[]): string =>
    tokens.map((token) => shownText(token).parts.join('')).join('');
  return (
    <p class="branch-text" data-part="diff" tabIndex={0}>
      {diff.map((hunk, index) => {
        const [inA, inB] = [a.slice(hunk.a.start, hunk.a.end), b.slice(hunk.b.start, hunk.b.end)];
        return (
          <span key={index}>
            {hunk.same && visible(sharedText(inA, index === 0, index === diff.length - 1))}
            {!hunk.same && inA.length > 0 && <del>{changed(inA)}</del>}
            {!hunk.same && inB.length > 0 && <ins>{changed(inB)}</ins>}
          </span>
        );
      })}
    </p>
  );
}

function Choice({ run, side: { token }, position }: { run: Run; side: Side; position: number }): VNode {
  return (
    <div class="card">
      <div class="row tight">
        <span class="hint clipped">{titleOf(run)}</span>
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
  return (
    <div data-part="divergence">
      <h3>First divergence, at position {position}</h3>
      <p class="finding">{visibleLine(cause)}</p>
      <div class="cards">
        <Choice run={a} side={divergence.a} position={position} />
        <Choice run={b} side={divergence.b} position={position} />
      </div>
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
  const { diff, divergence, suffix } = useMemo(() => comparePair(trace, a, b), [a, b]);
  const pickers = (
    <>
      <Dropdown
        class="run-picker"
        label="Baseline"
        value={a.id}
        choices={runChoices(runs)}
        onChange={setBaseline}
      />
      <span class="hint">against</span>
      <Dropdown
        class="run-picker"
        label="Other branch"
        value={b.id}
        choices={runChoices(others)}
        onChange={choose}
      />
    </>
  );
  return (
    <Section title="Differences" actions={pickers}>
      {divergence ? (
        <div class="pair">
          <div>
            <p class="hint">
              Token by token: <del>only in {a.id}</del> <ins>only in {b.id}</ins>
            </p>
            <TokenDiff diff={diff} a={tokensOf(trace, a)} b={tokensOf(trace, b)} />
          </div>
          <FirstDivergence divergence={divergence} a={a} b={b} />
          {suffix && <KeptText suffix={suffix} a={a} b={b} />}
        </div>
      ) : !isSameReader(modelOf(trace, a), modelOf(trace, b)) ? (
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
