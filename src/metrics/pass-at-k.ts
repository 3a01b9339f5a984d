import { countsOf, fitLine, mean, range, sum } from './statistics';

/** Binomial coefficients of more than this overflow. */
export const MOST_VOTES = 1000;

/** For K = 1 to n, the chance that K of the n samples hold a right one: 1 − C(n − right, K) / C(n, K). */
export function passCurve(n: number, right: number): number[] {
  let allWrong = 1;
  return range(n).map((drawn) => 1 - (allWrong *= Math.max(0, n - right - drawn) / (n - drawn)));
}

function binomials(n: number): number[] {
  const row = [1];
  for (let k = 1; k <= n; k++) row.push((row[k - 1] * (n - k + 1)) / k);
  return row;
}

/**
 * For K = 1 to n, the chance that the commonest answer among K of the n samples is right. It is exact over
 * all subsets, with ties broken at random. A null is a sample with no answer, which casts no vote.
 */
export function majorityCurve(answers: readonly (string | null)[], gold: string): number[] {
  const counts = countsOf(answers);
  const right = counts.get(gold) ?? 0;
  const rivals = [...counts].filter(([answer]) => answer !== null && answer !== gold).map(([, size]) => size);
  const wins = new Float64Array(answers.length + 1);
  const waysRight = binomials(right);
  for (let votes = 1; votes <= right; votes++) {
    const threats = rivals.filter((size) => size >= votes);
    const harmless = binomials(answers.length - right - sum(threats));
    const byTies = threats.reduce((ways, size) => withRival(ways, size, votes), [harmless]);
    byTies.forEach((ways, ties) =>
      ways.forEach((count, drawn) => (wins[votes + drawn] += (waysRight[votes] * count) / (ties + 1))),
    );
  }
  return binomials(answers.length)
    .map((subsets, k) => Math.min(1, wins[k] / subsets))
    .slice(1);
}

/** `ways[t][d]` counts the ways to draw d other samples so that no rival beats `votes` and t of them tie. */
function withRival(ways: number[][], size: number, votes: number): number[][] {
  const next = range(ways.length + 1).map(() => new Array<number>(ways[0].length + votes).fill(0));
  const choices = binomials(size);
  ways.forEach((row, ties) => {
    for (let taken = 0; taken <= votes; taken++) {
      const target = next[taken === votes ? ties + 1 : ties];
      for (let drawn = 0; drawn < row.length; drawn++) target[drawn + taken] += row[drawn] * choices[taken];
    }
  });
  return next;
}

/**
 * What one step up in temperature adds to pass@n, over n = 1, 2, 4, … (Tan et al.). `curves` are pass@K from
 * K = 1, in rising temperature. On a full grid, the plane's coefficient is the slope of the rows' means.
 */
export function accuracyTemperatureSlope(curves: readonly (readonly number[])[]): number | null {
  const most = Math.min(...curves.map(({ length }) => length));
  if (curves.length < 2 || most === 0) return null;
  const ns = range(Math.floor(Math.log2(most)) + 1).map((power) => 2 ** power);
  const means = curves.map((curve) => mean(ns.map((n) => curve[n - 1])));
  return fitLine(range(curves.length), means)!.slope;
}
