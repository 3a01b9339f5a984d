import { noiseKey, uniform } from '../../decoding/noise';
import type { Interval } from '../../formats/score';
import { mean, median, quantile } from '../../metrics/statistics';
import type { Estimator, Metric } from './metric';

const TAIL = 0.025;

/** A count from Poisson(1), by inverting its distribution function. */
function poisson(draw: number): number {
  let [count, mass] = [0, 1 / Math.E];
  for (let rest = draw - mass; rest > 0; rest -= mass) mass /= ++count;
  return count;
}

/**
 * One uniform number for each row, from which a resample follows. It depends only on the seed, the draw and the
 * row, so groups that are scored apart still meet the same resamples.
 */
export function chancesOf(rows: readonly number[], seed: number, draw: number): number[] {
  const key = noiseKey({ seed, row: 0, sample: 0 }, draw, 'bootstrap');
  return rows.map((row) => uniform(key, row));
}

/** The Poisson bootstrap: how often each row counts. */
export function poissonCounts(chances: readonly number[]): Uint8Array {
  return new Uint8Array(chances.map(poisson));
}

/** Exactly half the rows, because a count of distinct things depends on how many there are. */
export function upperHalf(chances: readonly number[]): Uint8Array {
  const middle = median(chances);
  return new Uint8Array(chances.map((chance) => Number(chance > middle)));
}

/** Moves a statistic's resamples to where they stand for the uncertainty of its value. */
export function adjust(replicates: number[], value: number, metric: Metric, estimator: Estimator): number[] {
  const { resampling = 'bootstrap', mutual } = estimator;
  if (resampling === 'bootstrap' && !mutual) return replicates;
  const centre = mean(replicates.filter(Number.isFinite));
  // Half the rows hold fewer distinct things, so a count's spread is taken relative to its size.
  const stretch = (mutual ? 2 : 1) * (metric.format === 'count' && centre > 0 ? value / centre : 1);
  const [least, most] = metric.bounds ?? (metric.format === 'share' ? [0, 1] : [0, Infinity]);
  return replicates.map((own) => Math.min(most, Math.max(least, value + stretch * (own - centre))));
}

/** The middle 95% of the resamples that have a value. Undefined if most have none. */
export function intervalOf(replicates: readonly number[]): Interval | undefined {
  const known = replicates.filter(Number.isFinite);
  if (known.length <= replicates.length / 2) return undefined;
  return [quantile(known, TAIL), quantile(known, 1 - TAIL)];
}
