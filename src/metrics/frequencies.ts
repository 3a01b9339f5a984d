import { countsOf, fitLine } from './statistics';

const ZIPF_RANKS = 5000;
/** The cumulative shares of use at which the frequent, medium and rare bands end. The rest is the rarest. */
const BAND_ENDS = [0.4, 0.7, 0.9];

/**
 * Minus the slope of log frequency on log rank, from a count for each item. The ranks are thinned to even steps
 * of their logarithm, so that the tail does not decide the line. Null with fewer than two items.
 */
export function zipfCoefficient(counts: Float64Array): number | null {
  const rising = counts.slice().sort();
  const [xs, ys]: number[][] = [[], []];
  let lastStep = -1;
  for (let rank = 1; rank <= ZIPF_RANKS && rising[rising.length - rank] > 0; rank++) {
    const step = Math.round(15 * Math.log(rank));
    if (step === lastStep) continue;
    lastStep = step;
    xs.push(Math.log(rank));
    ys.push(Math.log(rising[rising.length - rank]));
  }
  const line = fitLine(xs, ys);
  return line && 0 - line.slope;
}

/** Gives an item's band, from 0 to 3: the one in which its share of use begins. An unseen item is in the last. */
export function frequencyBands<Item>(reference: readonly Item[]): (item: Item) => number {
  const bands = new Map<Item, number>();
  let before = 0;
  for (const [item, count] of [...countsOf(reference)].sort((a, b) => b[1] - a[1])) {
    bands.set(item, BAND_ENDS.filter((end) => before / reference.length >= end).length);
    before += count;
  }
  return (item) => bands.get(item) ?? BAND_ENDS.length;
}
