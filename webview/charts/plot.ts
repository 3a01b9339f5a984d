/** A chart as plain data. Views describe one of these, and never speak to Chart.js. */
export interface Plot {
  x: Axis;
  y: Axis;
  series: PlotSeries[];
  /** Named stretches of the x axis, shaded behind the data. */
  bands?: { label: string; from: number; to: number }[];
  /** Named vertical lines. */
  marks?: { label: string; x: number }[];
}

export interface Explained {
  title: string;
  summary: string;
  plot: Plot;
}

export interface Axis {
  /** With its unit. */
  title: string;
  min?: number;
  max?: number;
  log?: boolean;
  integer?: boolean;
  reverse?: boolean;
}

export interface Point {
  x: number;
  y: number;
}

export interface PlotSeries {
  label: string;
  points: Point[];
  /**
   * Default: line. A `marked` line always shows its points, a `named` dot has its label beside it, and a
   * `guide` is a grey line to read against.
   */
  kind?: 'line' | 'bars' | 'dots' | 'marked' | 'named' | 'guide';
  /** A half-width for each point, shaded around a line. */
  spread?: number[];
  /** The same, for a band that is not centred on the line. */
  bounds?: [low: number, high: number][];
  /** Which colour and dash to use. Default: the series' place in the list. */
  style?: number;
}

/** Values at x = first, first + 1, … Missing ones are left out. */
export function pointsFrom(values: readonly (number | undefined)[], first = 1): Point[] {
  return values.flatMap((y, index) => (y === undefined ? [] : [{ x: first + index, y }]));
}

export function layerAxis(layers: number): Axis {
  return { title: 'Layer', min: 0.5, max: layers + 0.5, integer: true };
}

/** Counts in `bins` equal bins, each at its centre. */
export function histogram(values: readonly number[], bins: number): Point[] {
  const low = values.reduce((a, b) => Math.min(a, b));
  const width = (values.reduce((a, b) => Math.max(a, b)) - low) / bins;
  if (width === 0) return [{ x: low, y: values.length }];
  const points = Array.from({ length: bins }, (_, bin) => ({ x: low + (bin + 0.5) * width, y: 0 }));
  for (const value of values) points[Math.min(bins - 1, Math.floor((value - low) / width))].y++;
  return points;
}
