// Divergence frontiers and their summaries (Pillutla et al., MAUVE). P is the human text and Q the generated.
import { countsOf, range, sum } from './statistics';

/** The mass that each distribution puts on each of some atoms, such as clusters. */
export interface Masses {
  p: readonly number[];
  q: readonly number[];
}

/** The atoms over which P's divergence from a mixture is summed, and those for Q's. Clusters serve for both. */
export interface Frontier {
  forP: Masses;
  forQ: Masses;
}

export type DivergenceKind = 'kl' | 'chi2';

const POINTS = 25;
const EDGE = 1e-6;
const MIXTURES = range(POINTS).map((index) => EDGE + (index * (1 - 2 * EDGE)) / (POINTS - 1));

/** From counts to weights, not yet normalised. */
export const SMOOTHINGS = {
  unsmoothed: (counts) => [...counts],
  'krichevsky-trofimov': (counts) => counts.map((count) => count + 1 / 2),
  laplace: (counts) => counts.map((count) => count + 1),
  'braess-sauer': (counts) => counts.map((count) => count + ([1 / 2, 1][count] ?? 3 / 4)),
  'good-turing'(counts) {
    const having = countsOf(counts);
    return counts.map((count) => {
      const above = having.get(count + 1) ?? 0;
      return count > above ? count : ((above + 1) * (count + 1)) / having.get(count)!;
    });
  },
} satisfies Record<string, (counts: readonly number[]) => number[]>;

export type Smoothing = keyof typeof SMOOTHINGS;

export function frontierOfCounts(counts: Masses, smoothing: Smoothing): Frontier {
  const [p, q] = [counts.p, counts.q].map((side) => {
    const weights = SMOOTHINGS[smoothing](side);
    const total = sum(weights);
    return weights.map((weight) => weight / total);
  });
  return { forP: { p, q }, forQ: { p, q } };
}

/** An estimate of P(x) / Q(x) at one text, and how many times that text counts. */
export interface Ratio {
  ratio: number;
  weight: number;
}

/** The paper's Monte Carlo estimate: each side's divergence is a mean over the other side's texts. */
export function frontierOfRatios(human: readonly Ratio[], generated: readonly Ratio[]): Frontier {
  const [p, q] = [human, generated].map((side) => {
    const total = sum(side.map(({ weight }) => weight));
    return side.map(({ weight }) => weight / total);
  });
  return {
    forP: { p: q.map((mass, i) => mass * generated[i].ratio), q },
    forQ: { p, q: p.map((mass, i) => mass / human[i].ratio) },
  };
}

/** The divergence of A from share × A + (1 − share) × B. No term is negative, even if the masses are estimates. */
function fromMixture(
  a: readonly number[],
  b: readonly number[],
  share: number,
  kind: DivergenceKind,
): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) {
    const mixed = share * a[i] + (1 - share) * b[i];
    if (mixed === 0) continue;
    if (kind === 'chi2') total += (a[i] - mixed) ** 2 / mixed;
    else total += (a[i] > 0 ? a[i] * Math.log(a[i] / mixed) : 0) - a[i] + mixed;
  }
  return Math.max(0, total);
}

export function divergenceCurve(
  { forP, forQ }: Frontier,
  kind: DivergenceKind,
  scale: number,
): [number, number][] {
  const points = MIXTURES.map((share): [number, number] => [
    Math.exp(-scale * fromMixture(forQ.q, forQ.p, 1 - share, kind)),
    Math.exp(-scale * fromMixture(forP.p, forP.q, share, kind)),
  ]);
  return [[1, 0], ...points, [0, 1]];
}

/** MAUVE. The curve runs from right to left. */
export function areaUnder(curve: readonly (readonly [number, number])[]): number {
  return sum(curve.slice(1).map(([x, y], i) => ((curve[i][0] - x) * (curve[i][1] + y)) / 2));
}

export function frontierIntegral({ forP, forQ }: Frontier, kind: DivergenceKind): number {
  const term = (p: number, q: number): number => {
    if (p === 0 || q === 0) return (p + q) / 2;
    // The term is of the order of (p − q)², and below this its rounding error is the larger.
    return Math.abs(p - q) <= 1e-6 * p ? 0 : (p + q) / 2 - (p * q * Math.log(p / q)) / (p - q);
  };
  const [first, second] = [forP, forQ].map(({ p, q }) => sum(p.map((mass, i) => term(mass, q[i]))));
  return Math.max(0, kind === 'chi2' ? first + second : (first + second) / 2);
}

/** Jensen-Shannon's divergence for KL, and Le Cam's for χ². */
export function midPoint({ forP, forQ }: Frontier, kind: DivergenceKind): number {
  return (fromMixture(forP.p, forP.q, 1 / 2, kind) + fromMixture(forQ.q, forQ.p, 1 / 2, kind)) / 2;
}
