import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ContextSource, Sources } from '../../../src/causes/types';
import type { Span } from '../../../src/formats/trace';
import { formatFigure, MISSING } from '../../../src/metrics/glossary';
import { largestSize } from '../../../src/causes/figures';
import { visibleLine } from '../../../src/report/visible';
import { excerptOf } from '../../lens/token-words';
import { busy } from '../../state/store';
import { SignedBar } from '../signed-bar';

const FIRST_SOURCES = 10;

interface SourceListProps {
  result: Sources;
  /** The source that was refined, if one was. */
  within: Span | undefined;
  marked: ContextSource | undefined;
  onPoint: (source: ContextSource) => void;
  onRefine: (source: ContextSource) => void;
}

export function SourceList({ result, within, marked, onPoint, onRefine }: SourceListProps): VNode {
  const [showsAll, setShowsAll] = useState(false);
  const ranked = result.sources.toSorted((a, b) => b.score - a.score);
  const largest = largestSize(ranked.map(({ score }) => score));
  const canRefine = result.level !== 'words';
  return (
    <div>
      <table class="sources" data-part="sources">
        <caption>
          The {result.level} of {within ? `“${excerptOf(within)}”` : 'the context'}, by score
        </caption>
        <thead>
          <tr>
            <th class="name">Source</th>
            <th title="The fitted effect of keeping it on the log-odds of the selected text.">Score</th>
            <th title="The measured fall in log-probability when it alone is removed. Only the leading sources have one.">
              Drop (nats)
            </th>
            {canRefine && (
              <th>
                <span class="unseen">Refine</span>
              </th>
            )}
          </tr>
        </thead>
        <tbody>
          {ranked.slice(0, showsAll ? Infinity : FIRST_SOURCES).map((source) => (
            <tr key={source.start} class={source === marked ? 'ruled marked-row' : 'ruled'}>
              <th class="name passage" scope="row">
                <button class="plain" title="Show it in the text" onClick={() => onPoint(source)}>
                  {visibleLine(source.text.trim()) || excerptOf(source)}
                </button>
              </th>
              <td class="bar-cell">
                <SignedBar value={source.score} largest={largest} />
              </td>
              <td>{formatFigure('logprob', source.drop)}</td>
              {canRefine && (
                <td>
                  <button class="link" disabled={busy.value} onClick={() => onRefine(source)}>
                    Refine to words
                  </button>
                </td>
              )}
            </tr>
          ))}
        </tbody>
      </table>
      {!showsAll && ranked.length > FIRST_SOURCES && (
        <button class="link small more" onClick={() => setShowsAll(true)}>
          Show all {ranked.length}
        </button>
      )}
    </div>
  );
}

/** What was measured rather than fitted, and how well the fit agrees with it. */
export function SourceChecks({ result }: { result: Sources }): VNode {
  const { logprob, withoutTop, spearman, masks, exhaustive } = result;
  const rows = [{ removed: [], logprob }, ...withoutTop];
  const contextOf = (removed: number): string =>
    ['Whole', 'Without the top source'][removed] ?? `Without the top ${removed}`;
  return (
    <div>
      <table data-part="without-top">
        <caption>The selected text, measured</caption>
        <thead>
          <tr>
            <th class="name">Context</th>
            <th>Probability</th>
            <th>Log-probability</th>
          </tr>
        </thead>
        <tbody>
          {rows.map(({ removed, logprob }) => (
            <tr key={removed.length}>
              <th class="name" scope="row">
                {contextOf(removed.length)}
              </th>
              <td>{formatFigure('probability', Math.exp(logprob))}</td>
              <td>{formatFigure('logprob', logprob)}</td>
            </tr>
          ))}
        </tbody>
      </table>
      <p class="hint remark" data-part="spearman">
        <strong>Spearman correlation {spearman?.toFixed(2) ?? MISSING}.</strong>{' '}
        {spearman === null
          ? 'Removing sources changed nothing, so there is nothing to rank.'
          : exhaustive
            ? `It compares the fit with what was measured, on all ${masks} subsets of the sources.`
            : `The scores were fitted on ${masks} random subsets of the sources, and checked on fresh ones.`}
      </p>
    </div>
  );
}
