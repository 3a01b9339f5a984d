import { noiseKey, uniform } from '../../decoding/noise';
import type { Interval } from '../../metrics/score';
import { median, quantile } from '../../metrics/statistics';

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

/** The middle 95% of the resamples that have a value. Undefined if most have none. */
export function intervalOf(replicates: readonly number[]): Interval | undefined {
  const known = replicates.filter(Number.isFinite);
  if (known.length <= replicates.length / 2) return undefined;
  return [quantile(known, TAIL), quantile(known, 1 - TAIL)];
}
