// The places that are resampled at: as planned, and with what was measured.
import type { VNode } from 'preact';
import { isJump } from '../../../src/causes/leaders';
import type { ForkPlan, ForkPoint, Forks, PlannedPoint } from '../../../src/causes/types';
import { MISSING } from '../../../src/metrics/glossary';
import { changeWithInterval, shareWithInterval } from '../../../src/causes/figures';
import { forkAnswerName } from '../../../src/panel/fork-samples';
import { visibleLine, visibleToken } from '../../../src/report/visible';

function passageOf({ text, choices }: PlannedPoint): string {
  return choices ? visibleToken(text) : visibleLine(text.trim());
}

export function PlannedPoints({ plan }: { plan: ForkPlan }): VNode {
  return (
    <table class="planned" data-part="planned">
      <caption>Samples will go on from before each of these</caption>
      <thead>
        <tr>
          <th>Position</th>
          <th class="name">The run's text</th>
        </tr>
      </thead>
      <tbody>
        {plan.points.map((point) => (
          <tr key={point.position} class="ruled">
            <td>{point.position}</td>
            <td class="name passage">
              {passageOf(point)}{' '}
              {point.choices && (
                <span class="hint">
                  among {point.choices.map(({ label }) => visibleToken(label)).join(', ')}
                </span>
              )}
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

interface PointTableProps {
  result: Forks;
  chosen: ForkPoint | undefined;
  onChoose: (position: number) => void;
}

export function PointTable({ result: { answers, own, points }, chosen, onChoose }: PointTableProps): VNode {
  return (
    <table data-part="points">
      <caption>
        The answer “{forkAnswerName(answers[0])}”{' '}
        <span class="hint">
          {own === 0 ? "is the run's own" : `is followed; the run's own is “${forkAnswerName(answers[own])}”`}
        </span>
      </caption>
      <thead>
        <tr>
          <th>Position</th>
          <th class="name">The run's text</th>
          <th title="The share of the samples from before this text that gave the answer, with its 95% interval.">
            Share before
          </th>
          <th title="The share after this text minus that before it, in percentage points, with its 95% interval. A jump is 20 points or more, and its interval leaves out 0.">
            Change in share
          </th>
        </tr>
      </thead>
      <tbody>
        {points.map((point) => (
          <tr key={point.position} class={point === chosen ? 'ruled marked-row' : 'ruled'}>
            <td>{point.position}</td>
            <th class="name passage" scope="row">
              <button
                class="link"
                title="List its samples"
                aria-pressed={point === chosen}
                onClick={() => onChoose(point.position)}
              >
                {passageOf(point)}
              </button>
            </th>
            <td>
              {point.shares[0] ? shareWithInterval(point.shares[0]) : MISSING}
              {!point.complete && <div class="hint">{point.samples.length} so far</div>}
            </td>
            <td class={isJump(point.change) ? 'chosen' : undefined}>
              {isJump(point.change) && <span class="badge">jump</span>}{' '}
              {point.change ? changeWithInterval(point.change) : MISSING}
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
