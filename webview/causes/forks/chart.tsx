import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Forks } from '../../../src/causes/types';
import { forkAnswerName } from '../../../src/panel/fork-samples';
import { Figure } from '../../charts/figure';
import type { Plot, PlotSeries } from '../../charts/plot';

/** More bands than these cannot be told apart. */
const MOST_ANSWERS = 4;
const LONGEST_NAME = 32;

/** The followed answer, and then those that reach the highest share. */
function drawnAnswers({ answers, points }: Forks): number[] {
  const peak = (answer: number): number =>
    Math.max(...points.map(({ shares }) => shares[answer]?.value ?? 0));
  const others = [...answers.keys()].filter((answer) => answer > 0 && peak(answer) > 0);
  return [0, ...others.sort((a, b) => peak(b) - peak(a))];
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
    x: { title: 'Position sampled from', min: first - margin, max: last + margin, integer: true },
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
  const plot = useMemo(() => plotOf(result, answers.slice(0, MOST_ANSWERS)), [result]);
  const leading =
    answers.length > MOST_ANSWERS
      ? ` These are the leading ${MOST_ANSWERS} of ${answers.length} answers.`
      : '';
  const pick = (x: number): void => {
    const [nearest] = result.points.toSorted((a, b) => Math.abs(a.position - x) - Math.abs(b.position - x));
    onChoose(nearest.position);
  };
  return (
    <div>
      <Figure
        title="Answers along the reply"
        summary={`The bands are 95% intervals.${leading} Click a point for its samples.`}
        plot={plot}
        height={210}
        onPick={pick}
      />
    </div>
  );
}
