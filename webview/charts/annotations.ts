import type { Chart } from 'chart.js';
import type { Plot } from './plot';
import { withAlpha, type Theme } from './theme';

/** Draws a plot's bands and marks behind its data, with their names above the chart area. */
export function drawAnnotations(chart: Chart, { bands = [], marks = [] }: Plot, theme: Theme): void {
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
  ctx.restore();
}
