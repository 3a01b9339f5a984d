// The report's charts as plain data, drawn as SVG in a page and by Chart.js in the panel.
import type { Group, Results, Sweep } from '../../formats/results';
import type { Interval, MetricInfo, Score } from '../../formats/score';
import { findGroup, groupLabel } from './groups';
import { linesOf } from './sweeps';

interface Point {
  x: number;
  y: number;
}

export interface ReportSeries {
  label: string;
  points: Point[];
  kind?: 'marked' | 'named' | 'guide';
  bounds?: Interval[];
  /** A group keeps its colour and dash from chart to chart. */
  style?: number;
}

export interface ReportChart {
  title: string;
  summary: string;
  plot: Record<'x' | 'y', { title: string; min?: number; max?: number; integer?: boolean }> & {
    series: ReportSeries[];
  };
}

const UNIT = { min: 0, max: 1 };
/** The mean of fewer answers than this is noise. */
const FEWEST_IN_BIN = 5;

export function chartsOf(results: Results): ReportChart[] {
  const having = (chart: keyof Score, stem = ''): MetricInfo[] =>
    results.metrics.filter(
      ({ name }) => name.startsWith(stem) && results.groups.some(({ scores }) => scores[name]?.[chart]),
    );
  const curves = having('divergenceCurve');
  const mauves = having('divergenceCurve', 'mauve');
  return [
    ...tradeOff(results),
    ...(mauves.length > 0 ? mauves : curves.slice(0, 1)).map((metric) => divergence(results, metric)),
    ...['pass@', 'maj@'].flatMap((stem) =>
      having('byK', stem)
        .slice(0, 1)
        .map((metric) => byK(results, metric, stem)),
    ),
    ...having('reliability')
      .slice(0, 1)
      .map((metric) => reliability(results, metric)),
  ].filter(({ plot }) => plot.series.length > 0);
}

export function sweepCharts(results: Results, sweep: Sweep): ReportChart[] {
  const { parameter, lines } = linesOf(results, sweep);
  if (parameter === undefined) return [];
  const xs = lines.flatMap(({ points }) => points.map(({ x }) => x));
  const ends = [Math.min(...xs), Math.max(...xs)];
  return results.metrics.flatMap((metric): ReportChart[] => {
    const scale = scaleOf(metric);
    const scoreOf = (group?: Group): Score | undefined => group?.scores[metric.name];
    const series = lines.flatMap(({ label, points }): ReportSeries[] => {
      const known = points.flatMap(({ x, group }) => {
        const { value: y = null, interval } = scoreOf(group) ?? {};
        return y === null
          ? []
          : { x, y: y * scale, bound: (interval ?? [y, y]).map((end) => end * scale) as Interval };
      });
      if (known.length === 0) return [];
      return [
        {
          label,
          kind: 'marked',
          points: known.map(({ x, y }) => ({ x, y })),
          bounds: known.map(({ bound }) => bound),
        },
      ];
    });
    if (series.length === 0) return [];
    const human = findGroup(results, 0, null);
    const level = scoreOf(human)?.value;
    if (typeof level === 'number')
      series.push({
        label: groupLabel(results, human!),
        kind: 'guide',
        points: ends.map((x) => ({ x, y: level * scale })),
      });
    const plot = {
      x: { title: parameter, min: ends[0], max: ends[1] },
      y: { title: axisTitle(metric) },
      series,
    };
    return [{ title: metric.name, summary: flagged('The band is the 95% interval.', results, metric), plot }];
  });
}

function tradeOff(results: Results): ReportChart[] {
  const [x, y] = ['diversity', 'coherence'].map((wanted) =>
    results.metrics.find(({ name }) => name === wanted),
  );
  if (!x || !y) return [];
  const series = seriesOf(results, ({ scores }) => {
    const [across, up] = [scores[x.name]?.value, scores[y.name]?.value];
    return typeof across === 'number' && typeof up === 'number'
      ? [{ x: across * scaleOf(x), y: up }]
      : undefined;
  });
  return [
    {
      title: 'Diversity against coherence',
      summary: flagged('Loops lie at the top left, and random words at the bottom right.', results, x),
      plot: {
        x: { title: axisTitle(x) },
        y: { title: 'coherence (nats a token)' },
        series: series.map((one) => ({ ...one, kind: 'named' })),
      },
    },
  ];
}

function divergence(results: Results, metric: MetricInfo): ReportChart {
  const summary = 'MAUVE is the area under a curve. Text like the human text reaches the top right corner.';
  return {
    title: `Divergence curves of ${metric.name}`,
    summary: flagged(summary, results, metric),
    plot: {
      x: { title: 'exp(−c KL(generated ‖ mixture))', ...UNIT },
      y: { title: 'exp(−c KL(human ‖ mixture))', ...UNIT },
      series: seriesOf(results, ({ scores }) =>
        scores[metric.name]?.divergenceCurve?.map(([x, y]) => ({ x, y })),
      ),
    },
  };
}

function byK(results: Results, metric: MetricInfo, stem: string): ReportChart {
  const summary =
    stem === 'pass@'
      ? 'The chance that one of k samples is right.'
      : 'The chance that the commonest of k answers is right.';
  const series = seriesOf(results, ({ scores }) =>
    scores[metric.name]?.byK?.map((share, k) => ({ x: k + 1, y: 100 * share })),
  );
  return {
    title: `${stem}k`,
    summary: flagged(summary, results, metric),
    plot: {
      x: { title: 'Samples, k', integer: true },
      y: { title: `${stem}k (%)` },
      series: series.map(marked),
    },
  };
}

function reliability(results: Results, metric: MetricInfo): ReportChart {
  const series = seriesOf(results, ({ scores }) =>
    scores[metric.name]?.reliability?.flatMap(({ count, confidence: x, accuracy: y }) =>
      count < FEWEST_IN_BIN ? [] : { x, y },
    ),
  );
  const diagonal: ReportSeries = {
    label: 'perfect calibration',
    kind: 'guide',
    points: [0, 1].map((x) => ({ x, y: x })),
  };
  const summary = `Below the diagonal, the model is too sure. Bins of under ${FEWEST_IN_BIN} answers are left out.`;
  return {
    title: 'Reliability',
    summary: flagged(summary, results, metric),
    plot: {
      x: { title: "The answer's probability", ...UNIT },
      y: { title: 'Share right', ...UNIT },
      series: series.length > 0 ? [...series.map(marked), diagonal] : [],
    },
  };
}

function seriesOf(results: Results, pointsOf: (group: Group) => Point[] | undefined): ReportSeries[] {
  return results.groups.flatMap((group, style) => {
    const points = pointsOf(group);
    return points?.length ? [{ label: groupLabel(results, group), points, style }] : [];
  });
}

/** The line between two measured points is only a guess, so the points show. */
function marked(series: ReportSeries): ReportSeries {
  return { ...series, kind: 'marked' };
}

/** A chart ranks by eye, so it carries the warning too. */
function flagged(summary: string, { groups }: Results, { name }: MetricInfo): string {
  return groups.some(({ scores }) => scores[name]?.tooSmall)
    ? `${summary} Too few rows to rank by.`
    : summary;
}

function scaleOf({ format }: MetricInfo): number {
  return format === 'share' ? 100 : 1;
}

function axisTitle({ name, format }: MetricInfo): string {
  return format === 'share' ? `${name} (%)` : name;
}
