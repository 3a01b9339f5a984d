import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { noiseKey } from '../../src/decoding/noise';
import { eigen } from '../../src/evaluation/metrics/features/eigen';
import { kMeans } from '../../src/evaluation/metrics/features/k-means';
import { logisticOdds } from '../../src/evaluation/metrics/features/logistic';
import { areaUnder } from '../../src/metrics/frontier';
import { mean, range, sum } from '../../src/metrics/statistics';
import { withAlgebra } from '../../src/model/runtime/linear-algebra';
import fixture from '../fixtures/scores/mauve.json';
import { madeUpFeatures, measuredFeatures } from '../support/features';
import { assertNear, scoreAll } from '../support/scores';

const VARIANTS = [
  'mauve',
  'mauve:good-turing:chi2',
  'mauve:knn',
  'mauve:classifier',
  'mid-point:knn',
  'frechet',
];
const groupOf = (side) => measuredFeatures(madeUpFeatures(side));
const matrixOf = (rows) => ({
  data: Float32Array.from(rows.flatMap((row) => [...row])),
  rows: rows.length,
  columns: rows[0].length,
});

for (const { human, generated, clusters = {}, ...exact } of fixture.cases) {
  test(`${JSON.stringify(generated)} scores as in mauve-text, scikit-learn and SciPy`, async () => {
    const names = [...Object.keys(clusters), ...Object.keys(exact)];
    const context = { reference: groupOf(human), settings: { mauveSeeds: 8, resamples: 50 } };
    const { scores } = await scoreAll(names, groupOf(generated), context);
    for (const [name, expected] of Object.entries(clusters)) {
      const { value, deviation, interval, tooSmall } = scores[name];
      assertNear(value, expected, 0.03, name);
      assert.ok(deviation > 0 && interval[0] < value && value < interval[1] && !tooSmall);
    }
    if (scores.mauve) assertNear(areaUnder(scores.mauve.divergenceCurve), scores.mauve.value, 0.005);
    assertNear(scores['mauve:knn'].value, exact['mauve:knn'], 1e-3);
    assertNear(scores.frechet.value, exact.frechet, 1e-3 * exact.frechet);
  });
}

test('every estimator puts a like set above an unlike one, repeats itself, and flags 200 texts', async () => {
  const size = { texts: 200, width: 16 };
  const context = { reference: groupOf({ seed: 1001, ...size }), settings: { mauveSeeds: 2, resamples: 10 } };
  const score = async (side) =>
    (await scoreAll(VARIANTS, groupOf({ seed: 2002, ...size, ...side }), context)).scores;
  const [like, unlike] = [await score({}), await score({ skew: 1 })];
  for (const name of VARIANTS) {
    assert.equal(like[name].value > unlike[name].value, name.startsWith('mauve'), name);
    assert.match(like[name].tooSmall, /1,000/);
  }
  assert.deepEqual(await score({}), like);
});

test('two texts a side, equal texts and zero features all give numbers', async () => {
  const [a, b, zero] = [...madeUpFeatures({ seed: 7, texts: 2, width: 5 }), new Float32Array(5)];
  const sides = [
    [
      [a, b],
      [b, a],
    ],
    [
      [a, a, a],
      [b, b, b],
    ],
    [Array(40).fill(a), Array(40).fill(a)],
    [
      [zero, zero],
      [zero, zero],
    ],
  ];
  for (const [human, generated] of sides) {
    const context = { reference: measuredFeatures(human), settings: { mauveSeeds: 1, resamples: 20 } };
    const { scores } = await scoreAll(VARIANTS, measuredFeatures(generated), context);
    for (const name of VARIANTS) assert.ok(scores[name].value >= 0 && scores[name].value !== null, name);
    if (human[0] === generated[0]) assertNear(scores.mauve.value, 1, 1e-9);
  }
});

test('scoring stops when it is asked to', async () => {
  const stop = new AbortController();
  const group = groupOf({ seed: 1, texts: 50, width: 8 });
  const context = { reference: group, signal: stop.signal, progress: () => stop.abort(new Error('stopped')) };
  await assert.rejects(scoreAll(['mauve'], group, context), /stopped/);
});

test("k-means ends with every point nearest to its own cluster's mean", async () => {
  const rows = madeUpFeatures({ seed: 9, texts: 600, width: 6 });
  const key = noiseKey({ seed: 0, row: 0, sample: 0 }, 0);
  const { labels } = await withAlgebra(undefined, (algebra) => kMeans(matrixOf(rows), 50, [key], algebra));
  const centres = range(50).map((label) =>
    range(6).map((i) => mean(rows.filter((_, at) => labels[at] === label).map((row) => row[i]))),
  );
  rows.forEach((row, at) => {
    const distances = centres.map((centre) => sum(centre.map((x, i) => (x - row[i]) ** 2)));
    assertNear(distances[labels[at]], Math.min(...distances), 1e-5);
  });
});

test("the classifier equals scikit-learn's", async () => {
  const { sides, odds } = fixture.logistic;
  const rows = sides.flatMap(madeUpFeatures);
  const classes = rows.map((_, at) => at < sides[0].texts);
  const found = await withAlgebra(undefined, (algebra) =>
    logisticOdds(matrixOf(rows), classes, matrixOf(rows.slice(0, 10)), algebra),
  );
  odds.forEach((expected, at) => assertNear(found[at], expected, 1e-5));
});

test("eigenvalues equal ml-matrix's, and the vectors rebuild the matrix, whatever its rank", async () => {
  const rows = fc.integer({ min: 1, max: 9 }).chain((width) =>
    fc.array(fc.array(fc.integer({ min: -3, max: 3 }), { minLength: width, maxLength: width }), {
      minLength: 1,
    }),
  );
  const check = async (given) => {
    const square = new Matrix(given).transpose().mmul(new Matrix(given));
    const { values, vectors } = await eigen(matrixOf(square.to2DArray()));
    const expected = new EigenvalueDecomposition(square).realEigenvalues.toReversed();
    values.forEach((value, i) => assertNear(value, expected[i], 1e-9));
    const basis = Matrix.from1DArray(square.rows, square.rows, vectors.data);
    assert.ok(basis.transpose().mmul(Matrix.diag(values)).mmul(basis).sub(square).abs().max() < 1e-4);
  };
  await fc.assert(fc.asyncProperty(rows, check), { seed: 1, numRuns: 300 });
});
