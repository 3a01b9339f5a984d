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

/** Each measure's results, one a round. They take turns, so that a noisy moment hits all alike. */
export async function samplesInTurns<Name extends string, Sample>(
  rounds: number,
  measures: Record<Name, () => Promise<Sample>>,
): Promise<Record<Name, Sample[]>> {
  const samples = Object.entries(measures).map(([name, measure]) => ({ name, measure, values: [] }));
  for (let round = 0; round < rounds; round++) {
    for (const { measure, values } of samples) values.push(await measure());
  }
  return Object.fromEntries(samples.map(({ name, values }) => [name, values]));
}

/** The median of each measure. */
export async function inTurns<Name extends string>(
  rounds: number,
  measures: Record<Name, () => Promise<number>>,
): Promise<Record<Name, number>> {
  const samples = Object.entries(await samplesInTurns(rounds, measures));
  return Object.fromEntries(samples.map(([name, values]) => [name, median(values)]));
}

/** Of the ratios within each round. */
export function medianRatio(values: number[], others: number[]): number {
  return median(values.map((value, round) => value / others[round]));
}
