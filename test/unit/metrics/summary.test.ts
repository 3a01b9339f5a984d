import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { phasesOf } from '../../../src/metrics/phases';
import { summarize } from '../../../src/metrics/summary';
import { assertClose, ORACLE } from './oracle';

const FIRST = { id: 0, text: 'a', origin: 'prompt' };

function tokenWith(entropy, fields = {}) {
  const layers = { entropy, normRatio: entropy, cosine: entropy, logprob: entropy };
  return { ...FIRST, origin: 'generated', perturbed: entropy.at(-1) > entropy.at(-2), layers, ...fields };
}

const TEXT = [
  FIRST,
  tokenWith([9, 1, 9], { origin: 'prompt', valley: 2, rank: 7, substitution: { final: 1, valley: 2 } }),
  tokenWith([3, 1, 2], { valley: 2, rank: 1, substitution: { final: 3, valley: 4 } }),
  tokenWith([1, 2, 4], { valley: 1, rank: 2, substitution: { final: 3, valley: 4 } }),
  tokenWith([3, 2, 1], { origin: 'forced', valley: 3, rank: 9, substitution: null }),
];

test("means and deviations by layer equal NumPy's, without the state at position 0", () => {
  const { entropy, curves } = ORACLE.profiles;
  const { profiles } = summarize([FIRST, ...entropy.map((row) => tokenWith(row))]);
  for (const group in curves) assertClose(profiles[group].entropy, curves[group], group);
});

test('each rate is a share of the tokens that have its measurement', () => {
  const { rates, entropyGap, valleys, substitutions } = summarize(TEXT);
  assert.deepEqual(rates, { perturbed: 3 / 4, substituted: 3 / 4, overridden: 1 / 2 });
  assertClose(entropyGap, (1 + 3 + 0) / 3);
  assert.deepEqual(valleys, [1, 2, 1]);
  assert.deepEqual(substitutions, [
    { final: 3, valley: 4, positions: [2, 3] },
    { final: 1, valley: 2, positions: [1] },
  ]);
});

test('the generated scope leaves the prompt out', () => {
  const { tokens, rates, valleys } = summarize(TEXT, 'generated');
  assert.deepEqual([tokens, rates.perturbed, valleys], [3, 2 / 3, [1, 1, 1]]);
});

test('deciles follow the text in order', () => {
  const tokens = Array.from({ length: 20 }, (_, index) => tokenWith(index < 5 ? [1, 2] : [2, 1]));
  assert.deepEqual(
    summarize(tokens).deciles.map(({ perturbed }) => perturbed),
    [1, 1, 0.5, 0, 0, 0, 0, 0, 0, 0],
  );
});

test('an unmeasured text has no figures and no phases', () => {
  const { rates, entropyGap, profiles } = summarize([FIRST, FIRST, FIRST]);
  assert.deepEqual([...Object.values(rates), entropyGap], [null, null, null, null]);
  assert.deepEqual(phasesOf(profiles.all), []);
});

function phases(ratios, cosines) {
  const found = phasesOf({ normRatio: { mean: ratios }, cosine: { mean: cosines } });
  return found.map(({ name, first, last }) => `${name} ${first}-${last}`);
}

test('Guess and Perturb are the unbroken runs above 1.5 times the plateau', () => {
  const ratios = [9, 2, 1, 1, 3, 1, 1, 1, 1.5, 1.6, 4];
  const cosines = [0.1, 0.6, 0.9, 0.9, 0.5, 0.9, 0.9, 0.9, 0.8, 0.8, 0.4];
  assert.deepEqual(phases(ratios, cosines), ['guess 1-2', 'refine 3-9', 'perturb 10-11']);
  // A last layer that writes hard but keeps the direction does not perturb.
  assert.deepEqual(phases(ratios, cosines.with(10, 0.95)), ['guess 1-2', 'refine 3-11']);
  assert.deepEqual(phases([1, 1, 1, 1], [0.9, 0.9, 0.9, 0.9]), ['guess 1-1', 'refine 2-4']);
});

test('phases cover every layer once, in order', () => {
  const layer = fc.tuple(
    fc.double({ min: 0, max: 20, noNaN: true }),
    fc.double({ min: -1, max: 1, noNaN: true }),
  );
  const covers = (layers) => {
    const [normRatio, cosine] = [0, 1].map((side) => ({ mean: layers.map((pair) => pair[side]) }));
    const covered = phasesOf({ normRatio, cosine }).flatMap(({ first, last }) =>
      layers.slice(first - 1, last),
    );
    assert.deepEqual(covered, layers);
  };
  fc.assert(fc.property(fc.array(layer, { minLength: 2, maxLength: 48 }), covers), { seed: 1 });
});
