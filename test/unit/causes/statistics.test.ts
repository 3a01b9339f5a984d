import assert from 'node:assert/strict';
import { test } from 'node:test';
import { isJump } from '../../../src/causes/leaders';
import { fitLasso } from '../../../src/metrics/lasso';
import { differenceOfShares, weightedShare, wilson } from '../../../src/metrics/proportions';
import { range, spearman } from '../../../src/metrics/statistics';
import { randomFor } from '../../../src/training/random';
import expected from '../../fixtures/causes/statistics.json';
import { assertNear } from '../../support/causes';

test("the Lasso gives scikit-learn's weights, with a constant column and with more columns than rows", () => {
  for (const { rows, targets, weights } of expected.lasso)
    assertNear(fitLasso(rows, targets, 0.01), weights, 'weights', 1e-5);
});

test("Spearman's correlation with ties, and Wilson's intervals, are SciPy's", () => {
  assertNear(spearman(expected.spearman.xs, expected.spearman.ys), expected.spearman.value, 'Spearman', 1e-6);
  assert.equal(spearman([1, 1, 1], [1, 2, 3]), null);
  for (const [hits, count, ...ends] of expected.wilson) {
    const { low, high } = wilson(hits / count, count);
    assertNear([low, high], ends, `${hits} of ${count}`, 1e-6);
  }
});

test('a difference of shares has the intervals of Newcombe 1998, Table II, method 10', () => {
  for (const [a, m, b, n, ...ends] of [
    [56, 70, 48, 80, 0.0524, 0.3339],
    [9, 10, 3, 10, 0.1705, 0.809],
    [10, 10, 0, 20, 0.6791, 1],
  ]) {
    const { low, high } = differenceOfShares(wilson(a / m, m), wilson(b / n, n));
    assertNear([low, high], ends, `${a}/${m} - ${b}/${n}`, 1e-4);
  }
});

test('one stray sample before the last sentence is no jump, and neither is a large change within its noise', () => {
  const change = (after, hits, count) => differenceOfShares(after, wilson(hits / count, count));
  const certain = { value: 1, low: 1, high: 1 };
  assert.deepEqual(
    [change(certain, 15, 16), change(wilson(0.75, 4), 1, 4), change(certain, 8, 16)].map(isJump),
    [false, false, true],
  );
});

test("a weighted share's interval holds the true share at least 93 times in 100", () => {
  const random = randomFor(0, 'coverage');
  const covers = range(2000).filter(() => {
    const groups = range(3).map(() => {
      const [weight, chance] = [random(), random()];
      return { weight, chance, count: 16, hits: range(16).filter(() => random() < chance).length };
    });
    const total = (of) => groups.reduce((sum, group) => sum + of(group), 0);
    const truth = total(({ weight, chance }) => weight * chance) / total(({ weight }) => weight);
    const { low, high } = weightedShare(groups);
    return low <= truth && truth <= high;
  });
  assert.ok(covers.length >= 1860 && covers.length < 2000, String(covers.length));
});
