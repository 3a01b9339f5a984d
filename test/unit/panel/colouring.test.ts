import assert from 'node:assert/strict';
import { test } from 'node:test';
import { STAGES } from '../../../src/decoding/catalogue';
import { colouringFor, contextTest, tintReader, TINTS } from '../../../src/panel/colouring';
import { trackCollector } from '../../../src/panel/tracks';
import { runOf, traceOf, words } from '../../support/traces';

function tintLevels(tokens, colouring, layers) {
  const levelAt = tintReader(colouring, layers);
  return tokens.map((_, position) => levelAt(tokens, position));
}

/** WCAG 2's relative luminance. */
function luminance(channels: number[]): number {
  const linear = channels.map((value) =>
    value <= 10.31 ? value / 3294.6 : ((value / 255 + 0.055) / 1.055) ** 2.4,
  );
  return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2];
}

// The grey levels of the editor's background and text.
for (const [theme, ramp, paper, ink] of [
  ['Light Modern', 'light', 255, 59],
  ['Dark Modern', 'dark', 31, 204],
  ['Dark High Contrast', 'dark', 0, 255],
  ['Light High Contrast', 'light', 255, 41],
]) {
  test(`in ${theme}, tints are ordered by lightness alone, and text on them keeps a contrast of 4.5`, () => {
    const contrasts = TINTS[ramp].map(([red, green, blue, alpha]) => {
      const tint = luminance([red, green, blue].map((value) => alpha * value + (1 - alpha) * paper)) + 0.05;
      const text = luminance([ink, ink, ink]) + 0.05;
      return Math.max(tint / text, text / tint);
    });
    assert.deepEqual(
      contrasts,
      contrasts.toSorted((a, b) => b - a),
    );
    assert.ok(contrasts.at(-1) >= 4.5, String(contrasts));
  });
}

test('a value takes the level of the last edge that it reaches, and a token without one has no level', () => {
  assert.deepEqual(
    tintLevels([{}, { entropy: 0.99 }, { entropy: 1 }, { entropy: 11 }], 'entropy', 12),
    [0, 0, 1, 5],
  );
  assert.deepEqual(tintLevels([{ valley: 12 }, { valley: 10 }, { valley: 3 }], 'valley', 12), [0, 2, 5]);
  assert.deepEqual(tintLevels([{}, { entropy: 3 }, { commit: 1 }], 'commit', 12), [0, undefined, 0]);
  assert.deepEqual(tintLevels(words(' a b a b a b a'), 'repetition', 12), [0, 0, 0, 1, 2, 3, 3]);
});

test("tracks hold a strategy's signals, and its layer and cuts only if it used them", () => {
  const step = (fields) => ({
    decision: { layer: 12, kept: 9, keptMass: 1, values: {}, stages: [], ...fields },
  });
  const tracks = (...tokens) =>
    trackCollector(12, STAGES)([{}, ...tokens]).map(({ label, valueAt }) => [label, ...tokens.map(valueAt)]);
  assert.deepEqual(tracks(step({})), []);
  assert.deepEqual(tracks(step({ layer: 9 }), step({})), [['Layer used', 9, 12]]);
  assert.deepEqual(
    tracks(step({ keptMass: 0.5, values: { alpha: 0.3, own: true }, stages: [{ stage: 'guard:window=5' }] })),
    [
      ['α', 0.3],
      ['own', true],
      ['Kept mass', 0.5],
      ['Candidates', 9],
    ],
  );
});

test('analysed text marks the token that a sure model did not expect, unless the user chose a colouring', () => {
  const tokens = [
    { entropy: 0.1, logprob: Math.log(9e-7) },
    { entropy: 4.5, logprob: Math.log(0.05) },
    { entropy: 9, logprob: -30, role: 'template' },
  ];
  const levels = (chosen, strategy) =>
    tintLevels(tokens, colouringFor(chosen, traceOf([runOf('r1', tokens, { strategy })])), 4);
  assert.deepEqual(levels(null, null), [5, 0, 0]);
  assert.deepEqual(levels('entropy', null), [0, 4, 0]);
  assert.deepEqual(levels(null, 'greedy'), [0, 4, 0]);
});

test('the context is what stands beside a reply, and a text without one has none', () => {
  const context = (strategy, ...pairs) => {
    const tokens = pairs.map(([origin, role]) => ({ origin, role }));
    return tokens.map(contextTest(traceOf([runOf('r1', tokens, { strategy })]), tokens));
  };
  assert.deepEqual(context('greedy', ['prompt'], ['generated'], ['kept']), [true, false, false]);
  assert.deepEqual(context(null, ['prompt'], ['generated']), [false, false]);
  assert.deepEqual(context(null, ['prompt', 'user'], ['prompt', 'assistant']), [true, false]);
  assert.deepEqual(context(null, ['prompt', 'template'], ['prompt', 'user']), [true, false]);
});
