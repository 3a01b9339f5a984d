import { noiseKey, uniform } from '../../decoding/noise';
import type { Interval } from '../../metrics/score';
import { quantile } from '../../metrics/statistics';

const TAIL = 0.025;

/** A count from Poisson(1), by inverting its distribution function. */
function poisson(draw: number): number {
  let [count, mass] = [0, 1 / Math.E];
  for (let rest = draw - mass; rest > 0; rest -= mass) mass /= ++count;
  return count;
}

/**
 * How often each row counts in one resample, and whether it is in a random half. Both depend only on the seed,
 * the draw and the row (the Poisson bootstrap), so groups that are scored apart still meet the same resamples.
 */
export function resample(
  rows: readonly number[],
  seed: number,
  draw: number,
): { counts: Uint8Array; half: Uint8Array } {
  const key = noiseKey({ seed, row: 0, sample: 0 }, draw, 'bootstrap');
  const [counts, half] = [new Uint8Array(rows.length), new Uint8Array(rows.length)];
  for (let slot = 0; slot < rows.length; slot++) {
    const chance = uniform(key, rows[slot]);
    counts[slot] = poisson(chance);
    half[slot] = chance < 0.5 ? 0 : 1;
  }
  return { counts, half };
}

/** The middle 95% of the resamples that have a value. Undefined if most have none. */
export function intervalOf(replicates: readonly number[]): Interval | undefined {
  const known = replicates.filter(Number.isFinite);
  if (known.length <= replicates.length / 2) return undefined;
  return [quantile(known, TAIL), quantile(known, 1 - TAIL)];
}
