import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import {
  areaUnder,
  divergenceCurve,
  frontierIntegral,
  frontierOfCounts,
  frontierOfRatios,
  midPoint,
  SMOOTHINGS,
} from '../../../src/metrics/frontier';
import { mean, range } from '../../../src/metrics/statistics';
import { assertNear } from '../../support/scores';

const COUNTS = { p: [8, 5, 3, 2, 1, 1, 0, 0], q: [2, 3, 3, 0, 6, 1, 4, 1] };
const summaries = (frontier, kind = 'kl') => [
  areaUnder(divergenceCurve(frontier, kind, 5)),
  frontierIntegral(frontier, kind),
  midPoint(frontier, kind),
];

test('each smoothing gives the values worked out from the definitions', () => {
  const known = {
    unsmoothed: [0.265445, 0.316096, 0.225334],
    'krichevsky-trofimov': [0.541135, 0.182929, 0.134738],
    laplace: [0.695828, 0.12989, 0.096263],
    'braess-sauer': [0.576806, 0.170111, 0.125315],
  };
  for (const [smoothing, values] of Object.entries(known)) {
    summaries(frontierOfCounts(COUNTS, smoothing)).forEach((value, i) =>
      assertNear(value, values[i], 6e-7, smoothing),
    );
  }
});

test('Good-Turing keeps a count that exceeds the number of clusters with one more', () => {
  // Two clusters hold 0, two hold 1 and one holds 2: 0 → (2 + 1) × 1 / 2, and 1 → (1 + 1) × 2 / 2.
  assert.deepEqual(SMOOTHINGS['good-turing'](COUNTS.p), [8, 5, 3, 2, 2, 2, 1.5, 1.5]);
});

test('the frontier integral is twice the integral of the weighted divergences, for KL and for χ²', () => {
  const frontier = frontierOfCounts(COUNTS, 'laplace');
  const { p, q } = frontier.forP;
  const terms = { kl: (a, r) => a * Math.log(a / r), chi2: (a, r) => (a - r) ** 2 / r };
  for (const [kind, term] of Object.entries(terms)) {
    const cost = (share) =>
      p.reduce((total, _, i) => {
        const mixed = share * p[i] + (1 - share) * q[i];
        return total + share * term(p[i], mixed) + (1 - share) * term(q[i], mixed);
      }, 0);
    assertNear(
      frontierIntegral(frontier, kind),
      2 * mean(range(2000).map((i) => cost((i + 0.5) / 2000))),
      1e-6,
      kind,
    );
    assertNear(midPoint(frontier, kind), cost(0.5), 1e-12, kind);
  }
});

test('true likelihood ratios give the frontier of the distributions themselves', () => {
  const exact = frontierOfCounts(COUNTS, 'laplace');
  const { p, q } = exact.forP;
  const [human, generated] = [p, q].map((side) =>
    side.map((weight, i) => ({ ratio: p[i] / q[i], weight: 7 * weight })),
  );
  summaries(frontierOfRatios(human, generated)).forEach((value, i) =>
    assertNear(value, summaries(exact)[i], 1e-9),
  );
});

test('summaries are symmetric and bounded, and equal sets score 1, 0 and 0', () => {
  const clusters = fc.array(fc.tuple(fc.nat(30), fc.nat(30)), { minLength: 1, maxLength: 12 });
  const check = (pairs, smoothing, kind) => {
    const [p, q] = [0, 1].map((side) => [1, ...pairs.map((pair) => pair[side])]);
    const of = (p, q) => summaries(frontierOfCounts({ p, q }, smoothing), kind);
    of(p, q).forEach((value, i) => {
      assertNear(of(q, p)[i], value, 1e-9);
      assert.ok(value >= 0 && value <= [1, kind === 'kl' ? 1 : 2, 1][i] + 1e-12);
    });
    of(p, p).forEach((value, i) => assertNear(value, [1, 0, 0][i], 1e-9));
  };
  const smoothings = fc.constantFrom(...Object.keys(SMOOTHINGS));
  fc.assert(fc.property(clusters, smoothings, fc.constantFrom('kl', 'chi2'), check), { seed: 1 });
});
