import type { Chart } from 'chart.js';
import { placeLabels } from '../../src/report/dot-labels';
import type { Plot, PlotSeries } from './plot';
import { withAlpha, type Theme } from './theme';

/** Draws a plot's bands and marks behind its data, with their names above the chart area. */
export function drawAnnotations(chart: Chart, { bands = [], marks = [], series }: Plot, theme: Theme): void {
  const { ctx, chartArea, scales } = chart;
  const name = (label: string, x: number): void => {
    const half = ctx.measureText(label).width / 2;
    ctx.fillStyle = theme.muted;
    ctx.fillText(label, Math.min(x, chart.width - half), chartArea.top - 5);
  };
  ctx.save();
  ctx.font = `10px ${theme.font}`;
  ctx.textAlign = 'center';
  ctx.textBaseline = 'alphabetic';
  bands.forEach(({ label, from, to }, index) => {
    const [left, right] = [from, to].map((x) => scales.x.getPixelForValue(x));
    ctx.fillStyle = withAlpha(theme.foreground, index % 2 ? 0.02 : 0.09);
    ctx.fillRect(left, chartArea.top, right - left, chartArea.height);
    name(label, (left + right) / 2);
  });
  ctx.strokeStyle = theme.muted;
  ctx.setLineDash([3, 3]);
  for (const { label, x } of marks) {
    const pixel = Math.round(scales.x.getPixelForValue(x)) + 0.5;
    ctx.beginPath();
    ctx.moveTo(pixel, chartArea.top);
    ctx.lineTo(pixel, chartArea.bottom);
    ctx.stroke();
    name(label, pixel);
  }
  nameDots(
    chart,
    series.filter(({ kind }) => kind === 'named'),
    theme,
  );
  ctx.restore();
}

function nameDots({ ctx, chartArea, scales }: Chart, series: readonly PlotSeries[], theme: Theme): void {
  Object.assign(ctx, {
    font: `11px ${theme.font}`,
    textAlign: 'left',
    textBaseline: 'middle',
    fillStyle: theme.foreground,
  });
  ctx.setLineDash([]);
  const dots = series.map(({ label, points: [{ x, y }] }) => ({
    x: scales.x.getPixelForValue(x),
    y: scales.y.getPixelForValue(y),
    width: ctx.measureText(label).width,
  }));
  placeLabels(dots, chartArea).forEach(({ x, y, leader }, at) => {
    ctx.fillText(series[at].label, x, y);
    if (leader) ctx.stroke(new Path2D(`M${dots[at].x} ${dots[at].y}L${leader.x} ${leader.y}`));
  });
}
