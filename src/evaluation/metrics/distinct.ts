import type { StoredMeasurement } from './metric';

/** Counts the distinct items, and all items, of whichever rows a resample keeps. */
export function distinctCounter<Value>(
  entries: readonly StoredMeasurement<Value>[],
  itemsOf: (value: Value) => readonly (number | string)[],
): (weights: Uint8Array) => { distinct: number; all: number } {
  const slots = entries.at(-1)!.slot + 1;
  const [all, own] = [new Float64Array(slots), new Float64Array(slots)];
  const homes = new Map<number | string, number | number[]>();
  for (const { slot, value } of entries) {
    const items = itemsOf(value);
    all[slot] += items.length;
    for (const item of items) {
      const home = homes.get(item) ?? slot;
      if (typeof home === 'number') homes.set(item, home === slot ? slot : [home, slot]);
      else if (home.at(-1) !== slot) home.push(slot);
    }
  }

  // Most items are in one row only, and those need no more than a count for each row.
  const [places, ends]: number[][] = [[], []];
  for (const home of homes.values()) {
    if (typeof home === 'number') own[home]++;
    else {
      for (const slot of home) places.push(slot);
      ends.push(places.length);
    }
  }
  return counterOver(all, own, Int32Array.from(places), Int32Array.from(ends));
}

/** `places` lists the rows of each shared item, and `ends` where each list stops. */
function counterOver(
  all: Float64Array,
  own: Float64Array,
  places: Int32Array,
  ends: Int32Array,
): (weights: Uint8Array) => { distinct: number; all: number } {
  return (weights) => {
    const counts = { distinct: 0, all: 0 };
    for (let slot = 0; slot < all.length; slot++) {
      counts.distinct += weights[slot] * own[slot];
      counts.all += weights[slot] * all[slot];
    }
    for (let item = 0, place = 0; item < ends.length; place = ends[item++]) {
      while (place < ends[item] && weights[places[place]] === 0) place++;
      if (place < ends[item]) counts.distinct++;
    }
    return counts;
  };
}
