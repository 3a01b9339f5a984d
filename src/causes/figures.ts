// The numbers of the causes, as text. The panel, the hover and the command line share them.
import type { Estimate } from './types';

/** Such as "+1.16" or "-0.68". What rounds to 0 has no sign. */
export function withSign(value: number, digits = 2): string {
  const size = Math.abs(value).toFixed(digits);
  return Number(size) === 0 ? size : `${value < 0 ? '-' : '+'}${size}`;
}

export function wholePercent(share: number): string {
  return `${Math.round(100 * share)}%`;
}

/** Such as "75% (51 to 90)". */
export function shareWithInterval({ value, low, high }: Estimate): string {
  return `${wholePercent(value)} (${Math.round(100 * low)} to ${Math.round(100 * high)})`;
}

/** In percentage points, such as "+50 (+18 to +71)". */
export function changeWithInterval({ value, low, high }: Estimate): string {
  return `${withSign(100 * value, 0)} (${withSign(100 * low, 0)} to ${withSign(100 * high, 0)})`;
}

/** The end of a diverging scale that holds all the values. It is never 0, so it can be divided by. */
export function largestSize(values: readonly number[]): number {
  return values.reduce((largest, value) => Math.max(largest, Math.abs(value)), 0) || 1;
}

/** Rounded up, such as "40 s", "3 min" or "2 h". */
export function roughTime(seconds: number): string {
  if (seconds <= 80) return `${10 * Math.ceil(seconds / 10)} s`;
  return seconds <= 5400 ? `${Math.ceil(seconds / 60)} min` : `${Math.ceil(seconds / 3600)} h`;
}
