// Turns a plot into Chart.js's terms.
import type { ChartConfiguration, ChartDataset, ChartOptions, Scale, ScaleOptions } from 'chart.js';
import type { Axis, Plot, Point, PlotSeries } from './plot';
import { withAlpha, type Theme } from './theme';

type Kind = 'line' | 'bar';

/** Series differ in dash and point as well as in colour. */
export const DASHES = [[], [6, 3], [2, 2], [8, 3, 2, 3], [12, 4]];
/** No triangle, which is the sign of a valley. */
const POINTS = ['circle', 'rect', 'crossRot', 'rectRot', 'star'] as const;
const MOST_POINTS_DRAWN = 40;
/** The legend draws every series as its line, even a hidden one. */
const DOTS_IN_LEGEND = {
  borderWidth: 4,
  borderDash: [0, 7],
  borderCapStyle: 'round' as const,
  pointBorderWidth: 1.5,
};
/** In pixels. */
const TICK_ROOM = 26;

function datasetsOf(series: PlotSeries, index: number, theme: Theme): ChartDataset<Kind, Point[]>[] {
  const { label, points, kind = 'line', spread, bounds, style = index } = series;
  const colour = kind === 'guide' ? theme.muted : theme.series[style % theme.series.length];
  const common = { label, data: points, borderColor: colour, backgroundColor: colour };
  if (kind === 'bars') {
    const backgroundColor = withAlpha(colour, 0.8 / (index + 1));
    return [{ ...common, type: 'bar', backgroundColor, borderWidth: 1, maxBarThickness: 36 }];
  }
  // A lone point has no line to show it, and two are the ends of a straight one.
  const showsPoints = kind === 'dots' || (points.length !== 2 && points.length <= MOST_POINTS_DRAWN);
  const line: ChartDataset<'line', Point[]> = {
    ...common,
    type: 'line',
    showLine: kind === 'line',
    borderWidth: 1.5,
    borderDash: DASHES[style % DASHES.length],
    pointStyle: POINTS[style % POINTS.length],
    pointRadius: showsPoints ? 2 : 0,
    // A point at the end of an axis is drawn whole.
    clip: 4,
  };
  if (kind === 'marked') Object.assign(line, { showLine: true, pointRadius: 3, clip: false });
  if (kind === 'dots') return [{ ...line, ...DOTS_IN_LEGEND }];
  if (kind === 'named') return [{ ...line, pointStyle: 'circle', pointRadius: 4, clip: false }];
  if (kind === 'guide') return [{ ...line, showLine: true, borderWidth: 1, borderDash: [3, 3] }];
  if (!spread && !bounds) return [line];
  const edge = (sign: number): ChartDataset<'line', Point[]> => ({
    type: 'line',
    data: points.map(({ x, y }, at) => ({ x, y: bounds?.[at][sign > 0 ? 1 : 0] ?? y + sign * spread![at] })),
    borderWidth: 0,
    pointRadius: 0,
    pointHoverRadius: 0,
    backgroundColor: withAlpha(colour, 0.13),
    fill: sign < 0 && '-1',
  });
  return [line, edge(1), edge(-1)];
}

function shorten(value: number): string {
  // Adding 0 turns −0 into 0.
  return (value + 0).toLocaleString('en', { maximumSignificantDigits: 4 });
}

function keepTicks(scale: Scale, wanted: (value: number) => boolean): void {
  const kept = scale.ticks.filter(({ value }) => wanted(value));
  if (kept.length > 1) scale.ticks = kept;
}

/** Powers of ten, and over a short range their doubles and halves. */
function thinLogTicks(scale: Scale): void {
  const leading = scale.max / scale.min > 200 ? /^1\.0+e/ : /^[125]\.0+e/;
  keepTicks(scale, (value) => leading.test(value.toExponential(4)));
}

/** Whole ticks counted back from the last, so that the final layer always has one. */
function countBack(scale: Scale): void {
  const [first, last] = [Math.ceil(scale.min), Math.floor(scale.max)];
  const step = Math.ceil(((last - first + 1) * TICK_ROOM) / Math.max(TICK_ROOM, scale.chart.width - 50));
  scale.ticks = [];
  for (let value = last; value >= first; value -= step) scale.ticks.unshift({ value });
}

function scaleOf({ title, min, max, log, integer, reverse }: Axis, theme: Theme): ScaleOptions {
  const font = { family: theme.font, size: 11 };
  const counted = integer && max !== undefined;
  const label = (value: number | string): string =>
    log && Number(value) < 1e-3 ? Number(value).toExponential(0) : shorten(Number(value));
  return {
    type: log ? 'logarithmic' : 'linear',
    min,
    max,
    reverse,
    offset: false,
    afterBuildTicks: (scale: Scale) => {
      if (log) thinLogTicks(scale);
      else if (counted) countBack(scale);
      else if (integer) keepTicks(scale, Number.isInteger);
    },
    title: { display: true, text: title, color: theme.muted, font, padding: 2 },
    ticks: {
      color: theme.muted,
      font,
      maxRotation: 0,
      autoSkip: !counted,
      precision: integer ? 0 : undefined,
      callback: label,
    },
    grid: { color: withAlpha(theme.foreground, 0.08), tickLength: 4, offset: false },
    border: { color: withAlpha(theme.foreground, 0.3) },
  } as ScaleOptions;
}

export function configurationOf(plot: Plot, theme: Theme): ChartConfiguration<Kind, Point[]> {
  const font = { family: theme.font, size: 11 };
  const options: ChartOptions<Kind> = {
    animation: false,
    maintainAspectRatio: false,
    layout: { padding: { top: plot.bands || plot.marks ? 16 : 4, right: 6 } },
    interaction: { mode: 'nearest', intersect: false },
    scales: { x: scaleOf(plot.x, theme), y: scaleOf(plot.y, theme) } as ChartOptions<Kind>['scales'],
    plugins: {
      legend: {
        display: plot.series.length > 1 && plot.series[0].kind !== 'named',
        position: 'bottom',
        align: 'start',
        labels: {
          color: theme.foreground,
          font,
          // A flat box is drawn there and back. At this width the short dashes fall on themselves, and stay dashes.
          boxWidth: 21,
          boxHeight: plot.series.some(({ kind }) => kind === 'bars') ? 8 : 0,
          padding: 8,
          filter: ({ text }) => text !== undefined,
        },
      },
      tooltip: {
        filter: ({ dataset }) => dataset.label !== undefined,
        backgroundColor: theme.background,
        borderColor: theme.muted,
        borderWidth: 1,
        cornerRadius: 3,
        titleColor: theme.foreground,
        bodyColor: theme.foreground,
        titleFont: font,
        bodyFont: font,
        callbacks: {
          title: (items) =>
            items.slice(0, 1).map(({ raw }) => `${plot.x.title}: ${shorten((raw as Point).x)}`),
          label: ({ dataset, raw }) => `${dataset.label}: ${shorten((raw as Point).y)}`,
        },
      },
    },
  };
  const datasets = plot.series.flatMap((series, index) => datasetsOf(series, index, theme));
  return { type: 'line', data: { datasets }, options };
}
