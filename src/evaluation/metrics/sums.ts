// Estimators for metrics that are a formula of a few sums over the samples.
import type { StoredMeasurement, Estimator } from './metric';

/** `terms` gives a sample's share of each sum, or null to leave the sample out. */
export function ofSums<Value>(
  entries: readonly StoredMeasurement<Value>[],
  terms: (value: Value) => readonly number[] | null,
  formula: (sums: Float64Array) => number | null,
): Estimator {
  const slots: number[] = [];
  const table: number[] = [];
  for (const { slot, value } of entries) {
    const shares = terms(value);
    if (!shares) continue;
    slots.push(slot);
    table.push(...shares);
  }
  const width = table.length / slots.length;
  return {
    statistic(weights) {
      if (slots.length === 0) return null;
      const sums = new Float64Array(width);
      for (let i = 0; i < slots.length; i++) {
        const weight = weights[slots[i]];
        for (let term = 0; term < width; term++) sums[term] += weight * table[i * width + term];
      }
      return formula(sums);
    },
  };
}

export function ofRatio<Value>(
  entries: readonly StoredMeasurement<Value>[],
  terms: (value: Value) => readonly [above: number, below: number] | null,
  finish: (ratio: number) => number = (ratio) => ratio,
): Estimator {
  return ofSums(entries, terms, ([above, below]) => (below > 0 ? finish(above / below) : null));
}

export function ofMean<Value>(
  entries: readonly StoredMeasurement<Value>[],
  term: (value: Value) => number | boolean | null,
): Estimator {
  return ofRatio(entries, (value) => {
    const own = term(value);
    return own === null ? null : [Number(own), 1];
  });
}

/** One entry for each row, with the values of its samples. */
export function byRow<Value>(entries: readonly StoredMeasurement<Value>[]): StoredMeasurement<Value[]>[] {
  const rows: StoredMeasurement<Value[]>[] = [];
  for (const { slot, value } of entries) {
    if (rows.at(-1)?.slot !== slot) rows.push({ slot, value: [] });
    rows.at(-1)!.value.push(value);
  }
  return rows;
}
