/** A mean and the standard deviation around it. */
export interface Spread {
  mean: number;
  deviation: number;
}

export function sum(values: Iterable<number>): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}

/** NaN for no values. */
export function mean(values: readonly number[]): number {
  return sum(values) / values.length;
}

/** The mean of the values that are present, or null if none is. */
export function meanOfKnown(values: readonly (number | null | undefined)[]): number | null {
  const known = values.filter((value) => typeof value === 'number');
  return known.length > 0 ? mean(known) : null;
}

/** With the sample deviation, which divides by n − 1. One value has deviation 0. */
export function spreadOf(values: readonly number[]): Spread {
  const centre = mean(values);
  const squares = sum(values.map((value) => (value - centre) ** 2));
  return { mean: centre, deviation: Math.sqrt(squares / Math.max(1, values.length - 1)) };
}

/** Interpolates linearly between neighbours, as NumPy does. */
export function quantile(values: readonly number[], share: number): number {
  const sorted = Float64Array.from(values).sort();
  const index = share * (sorted.length - 1);
  const below = sorted[Math.floor(index)];
  return below + (index % 1) * (sorted[Math.ceil(index)] - below);
}

export function median(values: readonly number[]): number {
  return quantile(values, 0.5);
}

export interface FittedLine {
  intercept: number;
  slope: number;
  meanSquaredError: number;
}

/** The least-squares line, or null if the points do not have two different x. */
export function fitLine(xs: readonly number[], ys: readonly number[]): FittedLine | null {
  if (xs.every((x) => x === xs[0])) return null;
  const [meanX, meanY] = [mean(xs), mean(ys)];
  const slope = sum(xs.map((x, i) => (x - meanX) * (ys[i] - meanY))) / sum(xs.map((x) => (x - meanX) ** 2));
  const intercept = meanY - slope * meanX;
  return { intercept, slope, meanSquaredError: mean(xs.map((x, i) => (intercept + slope * x - ys[i]) ** 2)) };
}

/** How often each item occurs, in order of first appearance. */
export function countsOf<Item>(items: Iterable<Item>): Map<Item, number> {
  const counts = new Map<Item, number>();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  return counts;
}

export function range(length: number): number[] {
  return Array.from({ length }, (_, index) => index);
}

/** Spearman's rank correlation, with ties at their mean rank. Null if either list is constant. */
export function spearman(xs: readonly number[], ys: readonly number[]): number | null {
  const [a, b] = [xs, ys].map((values) =>
    values.map((value) => sum(values.map((other) => Math.sign(value - other)))),
  );
  const product = (first: number[], second: number[]): number => sum(first.map((x, i) => x * second[i]));
  const scale = Math.sqrt(product(a, a) * product(b, b));
  return scale > 0 ? product(a, b) / scale : null;
}
