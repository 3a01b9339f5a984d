import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Forks } from '../../../src/causes/types';
import { countsOf } from '../../../src/metrics/statistics';
import { forkAnswerName } from '../../../src/panel/fork-samples';
import { visibleLine } from '../../../src/report/visible';
import { Figure } from '../../charts/figure';
import type { Plot, PlotSeries } from '../../charts/plot';

/** More bands than these cannot be told apart. */
const MOST_ANSWERS = 4;
const LONGEST_NAME = 32;
/** Over more than these, round ticks are whole by themselves. */
const FEW_POSITIONS = 12;

/** The followed answer, and then those that reach the highest share. That of a lone sample would only hide the others. */
function drawnAnswers({ answers, points }: Forks): number[] {
  const counts = countsOf(points.flatMap(({ samples }) => samples.map(({ answer }) => answer)));
  const peak = (answer: number): number =>
    Math.max(...points.map(({ shares }) => shares[answer]?.value ?? 0));
  const least = answers.length > MOST_ANSWERS ? 2 : 1;
  const others = [...answers.keys()].filter((answer) => answer > 0 && (counts.get(answer) ?? 0) >= least);
  return [0, ...others.sort((a, b) => peak(b) - peak(a))].slice(0, MOST_ANSWERS);
}

function seriesOf({ answers, points }: Forks, answer: number): PlotSeries {
  const name = [...forkAnswerName(answers[answer])];
  const measured = points.filter(({ shares }) => shares[answer]);
  return {
    label: name.slice(0, LONGEST_NAME).join('') + (name.length > LONGEST_NAME ? '…' : ''),
    kind: 'marked',
    points: measured.map(({ position, shares }) => ({ x: position, y: 100 * shares[answer].value })),
    bounds: measured.map(({ shares }) => [100 * shares[answer].low, 100 * shares[answer].high]),
  };
}

function plotOf(result: Forks, answers: readonly number[]): Plot {
  // The plan's ends, so that the axis stands still while points arrive.
  const { points } = result.plan;
  const [first, last] = [points[0].position, points.at(-1)!.position];
  const margin = first === last ? 1 : 0;
  return {
    x: {
      title: 'Position sampled from',
      min: first - margin,
      max: last + margin,
      integer: last - first < FEW_POSITIONS,
    },
    y: { title: 'Share of samples (%)', min: 0, max: 100 },
    series: answers.map((answer) => seriesOf(result, answer)),
  };
}

export function SharesChart({
  result,
  onChoose,
}: {
  result: Forks;
  onChoose: (position: number) => void;
}): VNode {
  const answers = drawnAnswers(result);
  const plot = useMemo(() => plotOf(result, answers), [result]);
  const { samples, at, strategy } = result.plan;
  const summary = [
    `${samples} samples for each ${at === 'tokens' ? 'likely token' : 'point'}, by the strategy ${visibleLine(strategy)}. The bands are 95% intervals.`,
    answers.length < result.answers.length && `Answers drawn: ${answers.length} of ${result.answers.length}.`,
    'Click a point for its samples.',
  ];
  const pick = (x: number): void => {
    const [nearest] = result.points.toSorted((a, b) => Math.abs(a.position - x) - Math.abs(b.position - x));
    onChoose(nearest.position);
  };
  return (
    <div>
      <Figure
        title="Answers along the reply"
        summary={summary.filter(Boolean).join(' ')}
        plot={plot}
        height={210}
        onPick={pick}
      />
    </div>
  );
}
