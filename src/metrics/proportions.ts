// 95% intervals for shares of samples.
import { sum } from './statistics';

export interface Proportion {
  value: number;
  low: number;
  high: number;
}

const Z = 1.959964;

/** Wilson's score interval, which stays honest at a share of 0 or 1. */
export function wilson(share: number, count: number): Proportion {
  const spread = Z ** 2 / count;
  const centre = (share + spread / 2) / (1 + spread);
  const half = Math.sqrt(share * (1 - share) * spread + spread ** 2 / 4) / (1 + spread);
  return { value: share, low: share <= 0 ? 0 : centre - half, high: share >= 1 ? 1 : centre + half };
}

/** The weighted mean of several groups' shares. The interval is Wilson's at Kish's effective sample size. */
export function weightedShare(
  groups: readonly { weight: number; hits: number; count: number }[],
): Proportion {
  const total = sum(groups.map(({ weight }) => weight));
  const share = sum(groups.map(({ weight, hits, count }) => weight * (hits / count))) / total;
  return wilson(share, total ** 2 / sum(groups.map(({ weight, count }) => weight ** 2 / count)));
}

/** `a` minus `b`, for independent samples, by Newcombe's hybrid score method. */
export function differenceOfShares(a: Proportion, b: Proportion): Proportion {
  const value = a.value - b.value;
  return {
    value,
    low: value - Math.hypot(a.value - a.low, b.high - b.value),
    high: value + Math.hypot(a.high - a.value, b.value - b.low),
  };
}
