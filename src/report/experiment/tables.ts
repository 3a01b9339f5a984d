// The report's tables as plain text. The terminal, Markdown, HTML and the panel only lay them out.
import type { Against, Group, Results } from '../../formats/results';
import type { MetricInfo } from '../../formats/score';
import { MISSING } from '../../metrics/glossary';
import { accuracyTemperatureSlope } from '../../metrics/pass-at-k';
import { differenceText, intervalText, metricHeading, scoreText, TOO_SMALL } from './figures';
import { findGroup, groupLabel, HUMAN, modelLabel } from './groups';
import { linesOf } from './sweeps';

export interface ReportCell {
  text: string;
  interval?: string;
  /** A difference whose interval leaves out 0, on enough rows. Its text ends in a star. */
  clear?: boolean;
  /** Why there is no value, or how it was made. */
  note?: string;
}

export interface ReportTable {
  key: string;
  title: string;
  summary: string;
  columns: { heading: string; explanation: string }[];
  rows: { label: string; cells: ReportCell[] }[];
}

const PAIRED =
  'Paired by row, with 95% intervals; shares differ in percentage points. A star marks an interval that leaves ' +
  'out 0, with no correction for the number of comparisons.';

export function tablesOf(results: Results): ReportTable[] {
  const { baseline } = results.settings;
  const tables = [
    scoreTable(results),
    differenceTable(results, 'human', `the ${HUMAN}`, ({ model }) => [model, null]),
    differenceTable(results, 'baseline', `the baseline, ${baseline}`, ({ model }) => [model, baseline]),
    differenceTable(results, 'firstModel', modelLabel(results, 0), ({ strategy }) => [0, strategy]),
    slopeTable(results),
  ];
  return tables.filter(({ rows, columns }) => rows.length > 0 && columns.length > 0);
}

function columnOf(metric: MetricInfo): ReportTable['columns'][number] {
  return { heading: metricHeading(metric), explanation: metric.explanation };
}

function scoreTable(results: Results): ReportTable {
  const { metrics, groups } = results;
  const cell = ({ scores }: Group, metric: MetricInfo): ReportCell => {
    const score = scores[metric.name] as Group['scores'][string] | undefined;
    return {
      text: scoreText(score, metric),
      interval: intervalText(score?.interval, metric),
      note: score?.note,
    };
  };
  return {
    key: 'scores',
    title: 'Scores',
    summary: `With 95% bootstrap intervals over the rows. Better is ↑ higher, ↓ lower, or ≈ nearer to the ${HUMAN}.`,
    columns: metrics.map(columnOf),
    rows: groups.map((group) => ({
      label: groupLabel(results, group),
      cells: metrics.map((metric) => cell(group, metric)),
    })),
  };
}

function differenceTable(
  results: Results,
  against: Against,
  name: string,
  otherOf: (group: Group) => [model: number, strategy: string | null],
): ReportTable {
  const groups = results.groups.filter(({ differences }) => differences[against]);
  const metrics = results.metrics.filter(({ name }) =>
    groups.some(({ differences }) => differences[against]![name]),
  );
  const cell = (group: Group, metric: MetricInfo): ReportCell => {
    const difference = group.differences[against]![metric.name];
    if (!difference) return { text: MISSING };
    const { interval } = difference;
    const pair = [group, findGroup(results, ...otherOf(group))];
    const isTooSmall = pair.some((one) => one?.scores[metric.name]?.tooSmall);
    const text = differenceText(difference, metric);
    // A difference too small to show is rounding's, however steady its sign.
    const clear =
      !isTooSmall && Number(text) !== 0 && interval !== undefined && (interval[0] > 0 || interval[1] < 0);
    const mark = isTooSmall ? TOO_SMALL : clear ? '*' : '';
    return {
      text: text + mark,
      interval: intervalText(interval, metric),
      clear,
    };
  };
  return {
    key: against,
    title: `Difference from ${name}`,
    summary: PAIRED,
    columns: metrics.map(columnOf),
    rows: groups.map((group) => ({
      label: groupLabel(results, group),
      cells: metrics.map((metric) => cell(group, metric)),
    })),
  };
}

function slopeTable(results: Results): ReportTable {
  const metric = results.metrics.find(({ name }) => name.startsWith('pass@'));
  const rows = results.sweeps.flatMap((sweep) => {
    const { parameter, lines } = linesOf(results, sweep);
    const isTemperature = ['temperature:', 'temperature='].some((key) =>
      sweep.template.includes(`${key}{${parameter}}`),
    );
    if (!metric || !isTemperature) return [];
    return lines.flatMap(({ label, points }) => {
      const scores = points.map(({ group }) => group.scores[metric.name]);
      const value = accuracyTemperatureSlope(scores.map((score) => score?.byK ?? []));
      const mark = scores.some((score) => score?.tooSmall) ? TOO_SMALL : '';
      return value === null ? [] : [{ label, cells: [{ text: differenceText({ value }, metric) + mark }] }];
    });
  });
  const explanation =
    'The percentage points that one step up in temperature adds to pass@n, over n = 1, 2, 4, …';
  return {
    key: 'slope',
    title: 'Accuracy-temperature slope',
    summary: explanation,
    columns: [{ heading: 'slope', explanation }],
    rows,
  };
}
