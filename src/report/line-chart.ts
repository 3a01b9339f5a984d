import { range } from '../metrics/statistics';
import { placeLabels } from './dot-labels';
import { html, type Markup } from './html';

export interface Series {
  label: string;
  points: readonly { x: number; y: number }[];
  /** A `marked` line shows its points, a `named` dot has its label beside it, and a `guide` is a grey line. */
  kind?: 'marked' | 'named' | 'guide';
  /** For each point, the ends of a band that is shaded around the line. */
  bounds?: readonly (readonly [low: number, high: number])[];
  /** Which colour and dash to use. Default: the series' place in the list. */
  style?: number;
}

export interface LineChart {
  title: string;
  summary?: string;
  /** Axis titles, with their units. */
  x: string;
  y: string;
  series: readonly Series[];
  /** Values that the axes must enclose beside the points. Default: 0 on the y axis. */
  span?: Record<'x' | 'y', readonly number[]>;
}

type Style = number | 'guide';

interface Axis {
  ticks: number[];
  /** From a value to pixels. */
  place: (value: number) => number;
}

const [WIDTH, HEIGHT] = [500, 270];
const PLOT = { left: 50, right: WIDTH - 14, top: 10, bottom: HEIGHT - 42 };
const DOT = 'm-2.5 0a2.5 2.5 0 1 0 5 0a2.5 2.5 0 1 0-5 0';
const COLOURS = 6;
/** A generous mean, in pixels: a page that runs no script cannot measure its text. */
const LETTER_WIDTH = 6.6;
/** Five patterns against six colours: thirty series differ, and neighbours differ without colour. */
const DASHES = ['none', '7 3', '2 3', '9 3 2 3', '4 4'];

/** A short piece of the series' line, to stand before its name. */
export function swatch(index: Style): Markup {
  const line = stroke(index, 'M0 4H24');
  return html`<svg class="swatch" width="24" height="8" aria-hidden="true">${line}</svg>`;
}

/** An inline SVG figure with a legend, styled by `page`. False if there is no point to draw. */
export function lineChart(chart: LineChart): Markup | false {
  const points = chart.series.flatMap((series) => series.points);
  if (points.length === 0) return false;
  const { left, right, top, bottom } = PLOT;
  const { span = { x: [], y: [0] } } = chart;
  const bounds = chart.series.flatMap((series) => series.bounds?.flat() ?? []);
  const x = axisOf([...span.x, ...points.map((point) => point.x)], left, right);
  const y = axisOf([...span.y, ...bounds, ...points.map((point) => point.y)], bottom, top);
  const named = chart.series.filter(({ kind }) => kind === 'named');
  const paths = chart.series.map((series, index) => {
    const corners = series.points.map((point) => `${x.place(point.x)} ${y.place(point.y)}`);
    // A lone point has no line to show it, so it gets a small ring.
    const ring = corners.length === 1 ? 'm-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0' : '';
    const style = styleOf(series, index);
    return (
      corners.length > 0 && [
        band(series, style, x, y),
        stroke(style, `M${corners.join('L')}${ring}`, series.kind),
        series.kind === 'marked' && stroke(style, corners.map((at) => `M${at}${DOT}`).join(''), 'named'),
      ]
    );
  });
  return html`<figure class="card">
    <figcaption>${chart.title}</figcaption>
    ${chart.summary !== undefined && html`<small>${chart.summary}</small>`}
    <svg class="chart" viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${chart.title}">
      ${y.ticks.map((tick) => gridLine(tick, y.place(tick)))}
      ${x.ticks.map((tick) => label(tick, `translate(${x.place(tick)} ${bottom + 17})`))}
      ${label(chart.x, `translate(${(left + right) / 2} ${HEIGHT - 5})`)}
      ${label(chart.y, `translate(12 ${(top + bottom) / 2}) rotate(-90)`)} ${paths} ${dotNames(named, x, y)}
    </svg>
    <ul class="legend">
      ${chart.series.map((series, index) => series.kind !== 'named' && html`<li>${swatch(styleOf(series, index))}${series.label}</li>`)}
    </ul>
  </figure>`;
}

function styleOf({ kind, style }: Series, index: number): Style {
  return kind === 'guide' ? kind : (style ?? index);
}

function band({ points, bounds }: Series, style: Style, x: Axis, y: Axis): Markup | false {
  if (!bounds || style === 'guide') return false;
  const edge = (end: 0 | 1): string[] =>
    points.map((point, at) => `${x.place(point.x)} ${y.place(bounds[at][end])}`);
  const outline = `M${[...edge(0), ...edge(1).reverse()].join('L')}Z`;
  return html`<path style="fill: var(--s${style % COLOURS}); opacity: 0.15" d="${outline}" />`;
}

function dotNames(series: readonly Series[], x: Axis, y: Axis): Markup[] {
  const dots = series.map(({ label, points: [point] }) => ({
    x: x.place(point.x),
    y: y.place(point.y),
    width: LETTER_WIDTH * label.length,
  }));
  return placeLabels(dots, PLOT).map((place, at) => {
    const { leader } = place;
    const line =
      !!leader && html`<path class="leader" d="M${dots[at].x} ${dots[at].y}L${leader.x} ${leader.y}" />`;
    const isBefore = place.x < dots[at].x;
    const where = `translate(${(isBefore ? place.x + dots[at].width : place.x).toFixed(1)} ${(place.y + 4).toFixed(1)})`;
    return html`<g class="name">${line}${label(series[at].label, where, isBefore ? 'end' : 'start')}</g>`;
  });
}

function stroke(index: Style, path: string, kind?: Series['kind']): Markup {
  if (index === 'guide') return html`<path class="leader" stroke-dasharray="3 3" d="${path}" />`;
  if (kind === 'named')
    return html`<path
      style="fill: var(--s${index % COLOURS}); stroke: var(--s${index % COLOURS})"
      d="${path}"
    />`;
  const style = `stroke: var(--s${index % COLOURS}); stroke-dasharray: ${DASHES[index % DASHES.length]}`;
  return html`<path class="series" style="${style}" d="${path}" />`;
}

function label(text: string | number, transform: string, anchor = 'middle'): Markup {
  return html`<text transform="${transform}" text-anchor="${anchor}">${text}</text>`;
}

function gridLine(tick: number, y: number): Markup {
  const line = html`<line x1="${PLOT.left}" x2="${PLOT.right}" y1="${y}" y2="${y}" />`;
  return html`${line}${label(tick, `translate(${PLOT.left - 8} ${y + 4})`, 'end')}`;
}

/** Round ticks that enclose the values. Whole values, such as layers, get whole ticks. */
function axisOf(values: readonly number[], from: number, to: number): Axis {
  const low = values.reduce((a, b) => Math.min(a, b));
  const high = values.reduce((a, b) => Math.max(a, b));
  const rough = Math.max((high - low || 1) / 7, values.every(Number.isInteger) ? 1 : 0);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((multiple) => multiple * power >= rough) ?? 10);
  const first = Math.floor(low / step);
  const steps = Math.max(1, Math.ceil(high / step) - first);
  return {
    ticks: range(steps + 1).map((index) => Number(((first + index) * step).toPrecision(12))),
    place: (value) => Number((from + ((to - from) * (value / step - first)) / steps).toFixed(1)),
  };
}
