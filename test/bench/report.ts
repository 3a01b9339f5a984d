export interface Target {
  atMost?: number;
  atLeast?: number;
}

/** Prints one figure, and whether it meets its target. */
export function report(name: string, value: number, unit: string, { atMost, atLeast }: Target = {}) {
  const figure = `${Number(value.toPrecision(3))} ${unit}`;
  const bound = atMost !== undefined ? `≤ ${atMost}` : atLeast !== undefined ? `≥ ${atLeast}` : '';
  const met = value <= (atMost ?? Infinity) && value >= (atLeast ?? -Infinity);
  console.log(
    `${name.padEnd(66)} ${figure.padEnd(16)} ${bound && `${bound.padEnd(8)} ${met ? 'met' : 'MISSED'}`}`.trimEnd(),
  );
  if (!met) process.exitCode = 1;
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

export async function milliseconds(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** The median of each measure. They take turns, so that a noisy moment hits all alike. */
export async function inTurns<Name extends string>(
  rounds: number,
  measures: Record<Name, () => Promise<number>>,
): Promise<Record<Name, number>> {
  const samples = Object.entries(measures).map(([name, measure]) => ({ name, measure, values: [] }));
  for (let round = 0; round < rounds; round++) {
    for (const { measure, values } of samples) values.push(await measure());
  }
  return Object.fromEntries(samples.map(({ name, values }) => [name, median(values)]));
}
