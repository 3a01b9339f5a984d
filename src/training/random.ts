import { noiseKey, uniform } from '../decoding/noise';

/** Strictly between 0 and 1. */
export type Random = () => number;

/** A pure function of its arguments, so that a resumed fit draws what an unbroken one would have. */
export function randomFor(seed: number, purpose: string, step = 0): Random {
  const key = noiseKey({ seed, row: 0, sample: 0 }, step, `fit ${purpose}`);
  let counter = 0;
  return () => uniform(key, counter++);
}

export function shuffled<Item>(items: readonly Item[], random: Random): Item[] {
  const order = [...items];
  for (let last = order.length - 1; last > 0; last--) {
    const other = Math.floor(random() * (last + 1));
    [order[last], order[other]] = [order[other], order[last]];
  }
  return order;
}

/** Gives batch after batch of the items, in a new order for each pass over them. */
export function shuffledBatches<Item>(
  items: readonly Item[],
  size: number,
  seed: number,
  purpose: string,
): (batch: number) => Item[] {
  let current = { pass: -1, order: items };
  return (batch) =>
    Array.from({ length: size }, (_, index) => {
      const place = batch * size + index;
      const pass = Math.floor(place / items.length);
      if (pass !== current.pass) current = { pass, order: shuffled(items, randomFor(seed, purpose, pass)) };
      return current.order[place % items.length];
    });
}

export function chunksOf<Item>(items: readonly Item[], size: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, index) =>
    items.slice(index * size, (index + 1) * size),
  );
}
