// Keeps what is derived from a list up to date by reading only the items that are new or replaced.

/** The first index at which `holds` is true, or the length. It must stay true from there on. */
export function firstIndexWhere<Item>(items: readonly Item[], holds: (item: Item) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (holds(items[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

/**
 * Gives the indices at which each list has another item than the list before it. That compares references and reads
 * no item. A list must not be changed afterwards.
 */
export function changeFinder<Item>(): (items: readonly Item[]) => number[] {
  let before: readonly Item[] = [];
  return (items) => {
    const changed: number[] = [];
    const kept = Math.min(before.length, items.length);
    for (let index = 0; index < kept; index++) if (items[index] !== before[index]) changed.push(index);
    for (let index = kept; index < items.length; index++) changed.push(index);
    before = items;
    return changed;
  };
}

/** Gives each list's indices that pass the test, in order. The result stays the same object while it is equal. */
export function indexFinder<Item>(
  test: (item: Item, index: number) => boolean,
): (items: readonly Item[]) => readonly number[] {
  const changesIn = changeFinder<Item>();
  let found: readonly number[] = [];
  return (items) => {
    const end = firstIndexWhere(found, (index) => index >= items.length);
    let next = end < found.length ? found.slice(0, end) : undefined;
    for (const index of changesIn(items)) {
      const at = firstIndexWhere(next ?? found, (other) => other >= index);
      const wasFound = (next ?? found)[at] === index;
      if (test(items[index], index) === wasFound) continue;
      next ??= found.slice();
      if (wasFound) next.splice(at, 1);
      else next.splice(at, 0, index);
    }
    return (found = next ?? found);
  };
}
