import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { comparePair } from '../../../src/metrics/comparison';
import { compareTopTokens, firstDivergence, topTokenChangeAt } from '../../../src/metrics/divergence';
import { exportComparison } from '../../../src/report/comparison';
import { HOSTILE, idOf, measured, runOf, traceOf, words } from '../../support/traces';

/** A word for each token after the first, with a letter for each layer's top token. */
function reading(tops: string, text = 'One two three four five') {
  const [first, ...rest] = words(text, 'prompt');
  const tokens = tops.split(' ').map((letters, at) => {
    const token = measured(rest[at], at);
    const topIds = [...letters].map((letter) => [idOf(letter)]);
    return {
      ...token,
      top: { ids: topIds.at(-1), logprobs: [Math.log(0.5)] },
      layers: { ...token.layers, topIds },
    };
  });
  return [first, ...tokens];
}

function pairOf(a, b, model: object = { precision: 'int4' }, fields = {}) {
  const trace = traceOf([runOf('r1', a, { strategy: null })]);
  const own = { strategy: null, parent: 'r1', rereads: true, model: { ...trace.model, ...model } };
  trace.runs.push(runOf('r2', b, { ...own, ...fields }));
  return [trace, trace.runs[0], trace.runs[1]] as const;
}

const [BEFORE, AFTER] = [reading('aaaa aaaa aaaa aaaa'), reading('bbba baab babb bbbb')];

test('a change begins at the layer after the last on which the two agree', () => {
  const { positions, same, changes, byLayer } = compareTopTokens(...pairOf(BEFORE, AFTER));
  assert.deepEqual([positions, same, byLayer], [4, 0.25, [1, 0, 1, 1]]);
  assert.deepEqual(
    changes.map(({ position, layer }) => [position, layer]),
    [
      [2, 4],
      [3, 3],
      [4, 1],
    ],
  );
  const [from, to] = ['a', 'b'].map((letter) => ({ id: idOf(letter), probability: 0.5 }));
  assert.deepEqual(changes[0], { position: 2, token: idOf(' three'), from, to, layer: 4 });
});

test('from its layer on a change differs everywhere, and it is the same from either side and alone', () => {
  const tops = fc.array(fc.stringMatching(/^[ab]{4}$/), { minLength: 4, maxLength: 4 });
  const property = fc.property(tops, tops, (own, other) => {
    const [trace, a, b] = pairOf(reading(own.join(' ')), reading(other.join(' ')));
    const { changes, byLayer } = compareTopTokens(trace, a, b);
    own.forEach((letters, at) => {
      const agrees = [...letters].map((letter, index) => letter === other[at][index]);
      const change = changes.find(({ position }) => position === at + 1);
      assert.deepEqual(topTokenChangeAt(trace, a, b, at + 1), change);
      assert.equal(change === undefined, agrees[3]);
      if (change)
        assert.ok(!agrees.slice(change.layer - 1).includes(true) && (agrees[change.layer - 2] ?? true));
    });
    assert.deepEqual(compareTopTokens(trace, b, a).byLayer, byLayer);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test('only positions that each measured for itself count', () => {
  const branch = pairOf(BEFORE, AFTER.slice(3), undefined, { start: 3, rereads: false });
  const stopped = pairOf(BEFORE, [...AFTER.slice(0, 3), ...words(' four five', 'prompt')]);
  const figures = [branch, stopped]
    .map((pair) => compareTopTokens(...pair))
    .map(({ positions, same }) => [positions, same]);
  assert.deepEqual(figures, [
    [2, 0],
    [2, 0.5],
  ]);
});

test('another text, or another lens alone, has no such comparison; two lenses give no layer', () => {
  const lens = { folder: 'lens', revision: 'def' };
  assert.equal(
    compareTopTokens(...pairOf(BEFORE, reading('bbbb bbbb bbbb bbbb', 'One two three four six'))),
    null,
  );
  assert.equal(compareTopTokens(...pairOf(BEFORE, AFTER, { lens })), null);
  const { changes, byLayer, notes } = compareTopTokens(...pairOf(BEFORE, AFTER, { precision: 'int4', lens }));
  assert.deepEqual([changes.map(({ layer }) => layer), byLayer], [[null, null, null], null]);
  assert.match(notes[0], /different lenses/);
});

test('the exports list and mark the changes, and keep tokens as text', () => {
  const text = `One two ${HOSTILE[0].replaceAll(' ', '')} four five`;
  const [trace] = pairOf(reading('aaaa aaaa aaaa aaaa', text), reading('bbba baab aaaa aaaa', text), {
    ...{ id: 'model.gguf', revision: 'def', precision: 'stored', fileType: 'Q8' },
  });
  const markdown = exportComparison(trace, ['r1', 'r2'], 'markdown').replaceAll('\\', '');
  assert.match(
    markdown,
    /r2 \(model\.gguf, Q8\) keeps the top token of r1 \(model, fp32\) at 3 of 4 positions \(75\.0%\)/,
  );
  assert.match(markdown, /One two⟦ <\/script>.*⟧ four five/);
  assert.match(markdown, /\| 2 \| .* \| a \(0\.500\) \| b \(0\.500\) \| 4 \|/);
  const html = exportComparison(trace, ['r1', 'r2'], 'html');
  assert.match(html, /<mark> &lt;\/script[^]*Changed tokens[^]*Top in r2/);
  assert.doesNotMatch(html, /<script>window/);
});

test('branches at two precisions that part are told so', () => {
  const pair = pairOf(words('One two'), words(' three'), undefined, {
    start: 1,
    rereads: false,
    strategy: 'greedy',
  });
  assert.match(firstDivergence(...pair).cause, /^The precisions differ: fp32 gave " two".* int4 " three"/);
});

test('a branch is warned of if rounding has moved the numbers that it shares with its parent', () => {
  const warningAt = (precision: string, shift: number) => {
    const { layers } = BEFORE[2];
    const token = {
      ...BEFORE[2],
      layers: { ...layers, entropy: layers.entropy.map((nats) => nats + shift) },
    };
    const [trace, a, b] = pairOf(BEFORE, [token], { precision }, { start: 2, rereads: false });
    trace.model.precision = precision;
    return comparePair(trace, a, b).warning;
  };
  assert.match(warningAt('int4', 0.5), /at position 2 differ by up to 0\.50 nats\. At int4/);
  assert.deepEqual([warningAt('int4', 0.01), warningAt('fp32', 0.5)], [undefined, undefined]);
});
