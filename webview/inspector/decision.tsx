import type { VNode } from 'preact';
import type { Decision, Token } from '../../src/formats/trace';
import { formatFigure } from '../../src/metrics/glossary';
import { formatSignal, signalOf } from '../../src/panel/tracks';
import { visibleLine } from '../../src/report/visible';
import { Bar, Section, Spec, statOf, Stats, Table, type Stat } from '../controls/layout';
import { labelOf, stages } from '../state/store';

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

function Candidates({
  decision,
  chosen,
  label,
}: {
  decision: Decision;
  chosen: number;
  label: string;
}): VNode {
  const { candidates, initial, stages } = decision;
  return (
    <Table label={label}>
      <thead>
        <tr>
          <th class="name">Token</th>
          <th title="The model's own probability.">Model</th>
          {stages.map(({ stage }, index) => (
            <th key={index} class="code stage-name" title={`The probability after ${visibleLine(stage)}.`}>
              <Spec text={stage} />
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {candidates.map((id, row) => (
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
        ))}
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

/** What a strategy did at one step: its figures, and the leading candidates after each of its stages. */
export function DecisionView({ token, label }: { token: Token; label: string }): VNode {
  const decision = token.decision!;
  const stats = [
    statOf('strategyProbability', decision.probability),
    statOf('layer', decision.layer),
    statOf('keptMass', decision.keptMass),
    ...signalStats(decision),
  ];
  return (
    <>
      <Stats stats={stats} brief />
      <Candidates decision={decision} chosen={token.id} label={label} />
    </>
  );
}

export function Why({ token }: { token: Token }): VNode {
  return (
    <Section title="Why this token" summary="Each candidate's probability after each stage.">
      <DecisionView token={token} label="Candidates by stage" />
    </Section>
  );
}
