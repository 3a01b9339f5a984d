import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Decision, Token } from '../../src/formats/trace';
import { formatFigure } from '../../src/metrics/glossary';
import { range } from '../../src/metrics/statistics';
import { strategyAt } from '../../src/metrics/stretches';
import { explainDecision, leaderOf } from '../../src/panel/decision-words';
import { formatSignal, signalOf } from '../../src/panel/tracks';
import { visibleLine } from '../../src/report/visible';
import { Bar, Section, Spec, statOf, Stats, Table, type Stat } from '../controls/layout';
import { labelOf, layerCount, stages, trace } from '../state/store';

/** A candidate's probability after a stage, and which way the stage moved it. */
function StageCell({ before, after }: { before: number; after: number }): VNode {
  if (after === 0) return <td class="hint">{before === 0 ? '·' : 'cut'}</td>;
  const [was, is] = [before, after].map((value) => formatFigure('probability', value));
  return (
    <td>
      <Bar share={after}>
        {is}
        <span class="trend">{was === is ? '' : after > before ? '↑' : '↓'}</span>
      </Bar>
    </td>
  );
}

/** The rows of the candidates that one stage cut. */
interface Cut {
  stage: string;
  rows: number[];
}

/** A candidate that led at any point keeps its row, and so does one that was cut alone. */
function cutsOf({ candidates, initial, stages }: Decision): Cut[] {
  const leaders = [initial, ...stages.map(({ probabilities }) => probabilities)].map(leaderOf);
  const others = range(candidates.length).filter((row) => !leaders.includes(row));
  const cutterOf = (row: number): number => stages.findIndex(({ probabilities }) => probabilities[row] === 0);
  return stages
    .map(({ stage }, index) => ({ stage, rows: others.filter((row) => cutterOf(row) === index) }))
    .filter(({ rows }) => rows.length > 1);
}

interface CandidatesProps {
  decision: Decision;
  chosen: number;
  label: string;
  /** Each takes one line, in place of its rows. */
  cuts: Cut[];
}

function Candidates({ decision, chosen, label, cuts }: CandidatesProps): VNode {
  const { candidates, initial, stages } = decision;
  const isFolded = (row: number): boolean => cuts.some(({ rows }) => rows.includes(row));
  return (
    <Table label={label}>
      <thead>
        <tr>
          <th class="name">Token</th>
          <th title="The model's own probability.">Model</th>
          {stages.map(({ stage }, index) => (
            <th
              key={index}
              class="code stage-name"
              title={`The probability after ${visibleLine(stage)}. ↑ and ↓ show which way it moved.`}
            >
              <Spec text={stage} />
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {candidates.map(
          (id, row) =>
            !isFolded(row) && (
              <tr key={row} class={id === chosen ? 'chosen' : undefined}>
                <th scope="row" class="name code">
                  {labelOf(id)}{' '}
                  {id === chosen && (
                    <span aria-label="chosen" role="img">
                      ✓
                    </span>
                  )}
                </th>
                <td>
                  <Bar share={initial[row]}>{formatFigure('probability', initial[row])}</Bar>
                </td>
                {stages.map(({ probabilities }, index) => (
                  <StageCell
                    key={index}
                    before={(stages[index - 1]?.probabilities ?? initial)[row]}
                    after={probabilities[row]}
                  />
                ))}
              </tr>
            ),
        )}
        {cuts.map(({ stage, rows }, index) => {
          const labels = rows.map((row) => labelOf(candidates[row])).join(' ');
          return (
            <tr key={`cut ${index}`} data-part="cut">
              <td class="name hint" colSpan={stages.length + 2} title={labels}>
                {visibleLine(stage)} cut <span class="code">{labels}</span>
              </td>
            </tr>
          );
        })}
      </tbody>
      <tfoot>
        <tr>
          <th scope="row" class="name">
            Tokens left
          </th>
          <td>all</td>
          {stages.map(({ kept }, index) => (
            <td key={index}>{kept.toLocaleString('en')}</td>
          ))}
        </tr>
      </tfoot>
    </Table>
  );
}

function signalStats(decision: Decision): Stat[] {
  return Object.entries(decision.values).map(([key, value]) => {
    const { label, summary, unit = '' } = signalOf(key, decision, stages.value);
    return {
      key: `signal.${key}`,
      label: visibleLine(label),
      summary,
      value: visibleLine(`${formatSignal(value)} ${unit}`.trim()),
    };
  });
}

/** The spec of the strategy that wrote a token of the trace. */
function strategyOf(token: Token): string | null {
  const owner = trace.peek()?.runs.find(({ tokens }) => tokens.includes(token));
  return owner ? strategyAt(trace.peek()!, owner, owner.start + owner.tokens.indexOf(token)) : null;
}

/**
 * What a strategy did at one step, in a sentence. The leading candidates after each stage follow if the token was
 * drawn, or is not the model's top one.
 */
export function DecisionView({ token, label }: { token: Token; label: string }): VNode {
  const [showsAll, setShowsAll] = useState(false);
  const decision = token.decision!;
  const { candidates, initial, layer, keptMass } = decision;
  const { sentence, certain } = explainDecision(decision, token.id, strategyOf(token), labelOf);
  const stats = [
    ...(certain ? [] : [statOf('strategyProbability', decision.probability), statOf('keptMass', keptMass)]),
    ...(layer === layerCount.value ? [] : [statOf('layer', layer)]),
    ...signalStats(decision),
  ];
  const cuts = cutsOf(decision);
  const needsTable = decision.stages.length > 0 && !(certain && candidates[leaderOf(initial)] === token.id);
  // A stage that only keeps the top token has nothing to add to the sentence.
  const hasMore = needsTable ? cuts.length > 0 : decision.stages.some(({ kept }) => kept > 1);
  return (
    <>
      <p class="finding" data-part="why">
        {visibleLine(sentence)}.
      </p>
      {stats.length > 0 && <Stats stats={stats} brief />}
      {(needsTable || (hasMore && showsAll)) && (
        <Candidates decision={decision} chosen={token.id} label={label} cuts={showsAll ? [] : cuts} />
      )}
      {hasMore && (
        <button class="link small" aria-expanded={showsAll} onClick={() => setShowsAll(!showsAll)}>
          {showsAll ? 'Show less' : 'Show every candidate'}
        </button>
      )}
    </>
  );
}

export function Why({ token }: { token: Token }): VNode {
  return (
    <Section title="Why this token">
      <DecisionView token={token} label="Candidates by stage" />
    </Section>
  );
}
