import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { withLineEnds } from '../../../src/extension/editor/line-ends';
import { textPlacer } from '../../../src/extension/editor/placed-text';
import { placesInText } from '../../../src/extension/editor/token-places';
import { indexFinder } from '../../../src/panel/growing';
import { textOf } from '../../../src/trace/runs';

test('the indices found in any series of lists are those of a whole search, and only changed items are tested', () => {
  const holds = (lists: number[][]) => {
    let tested = 0;
    const find = indexFinder((item: number) => (tested++, item % 2 === 0));
    lists.forEach((list, turn) => {
      tested = 0;
      assert.deepEqual(
        find(list),
        [...list.keys()].filter((index) => list[index] % 2 === 0),
      );
      assert.equal(tested, list.filter((item, index) => item !== lists[turn - 1]?.[index]).length);
    });
  };
  fc.assert(fc.property(fc.array(fc.array(fc.nat(3))), holds), { seed: 1 });
});

test('a document that grows has the text and places of one made whole, and each token is read once', () => {
  const texts = fc.array(fc.string({ unit: fc.constantFrom('a', '\r', '\n'), maxLength: 3 }), {
    minLength: 1,
  });
  const holds = (texts: string[], eol) => {
    let reads = 0;
    const tokens = texts.map((text) => Object.defineProperty({}, 'text', { get: () => (reads++, text) }));
    const place = textPlacer(eol);
    const grown = tokens.map((_, at) => place(tokens.slice(0, at + 1))).at(-1);
    assert.equal(reads, texts.length);
    const whole = withLineEnds(tokens, eol);
    assert.deepEqual(grown, { text: textOf(whole), places: placesInText(whole) });
  };
  fc.assert(fc.property(texts, fc.constantFrom('\n', '\r\n'), holds), { seed: 1 });
});
