import assert from 'node:assert/strict';
import { test } from 'node:test';
import { emptyTally, gridOf, tallyStep } from '../../../src/metrics/calibration';
import { formatFigure, formatWithUnit, headingOf } from '../../../src/metrics/glossary';
import { fitLine, meanOfKnown, quantile, spreadOf } from '../../../src/metrics/statistics';
import { assertClose, ORACLE } from './oracle';

const MODEL = { id: 'test/model', revision: 'abc' };

test("the mean, deviation and quantiles equal NumPy's, and the line SciPy's", () => {
  const { xs, ys, mean, deviation, shares, quantiles, line } = ORACLE.statistics;
  assertClose(spreadOf(xs), { mean, deviation });
  assertClose(
    shares.map((share) => quantile(xs, share)),
    quantiles,
  );
  assertClose(fitLine(xs, ys), line);
});

test('what cannot be computed is null, never a number', () => {
  assert.equal(fitLine([2, 2], [1, 3]), null);
  assert.equal(fitLine([], []), null);
  assert.equal(meanOfKnown([null, undefined]), null);
  assert.equal(meanOfKnown([0, null, 3]), 1.5);
});

test("the calibration grid and its fit equal NumPy's and SciPy's", () => {
  const { top, ranks, line, ...expected } = ORACLE.grid;
  const tally = emptyTally();
  top.forEach((probabilities, step) => tallyStep(tally, probabilities, ranks[step]));
  const { bins, fit } = gridOf(tally, MODEL, 1);
  for (const key in expected)
    assertClose(
      bins.map((bin) => bin[key]),
      expected[key],
      key,
    );
  assertClose(fit, { a: line.intercept, b: line.slope, error: line.meanSquaredError });
});

test('a confidence on the edge between two bins belongs to the lower', () => {
  const tally = emptyTally();
  for (let tenths = 1; tenths <= 10; tenths++) tallyStep(tally, [tenths / 10], 1);
  assert.deepEqual(
    tally.map(({ steps }) => steps),
    Array(10).fill(1),
  );
});

test('too little text for a fit is refused, with the way out', () => {
  const tally = emptyTally();
  tallyStep(tally, [0.6, 0.4], 1);
  assert.throws(() => gridOf(tally, MODEL, 1), { name: 'InputError', message: /Use more text/ });
});

test('figures are written with their units, and never as a false zero', () => {
  assert.equal(formatWithUnit('entropy', 2.305001), '2.31 nats');
  assert.equal(formatFigure('probability', 3e-7), '3.0e-7');
  assert.equal(formatFigure('strategyProbability', 0.0002), '0.02%');
  assert.equal(formatFigure('logprob', -0.001), '0.00');
  assert.equal(formatFigure('suffixChange', 1.5), '+1.50');
  assert.equal(headingOf('speed'), 'Speed (tok/s)');
  for (const missing of [null, undefined, NaN, -Infinity])
    assert.equal(formatWithUnit('entropy', missing), '–');
});
