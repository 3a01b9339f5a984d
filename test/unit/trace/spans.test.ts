import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { placesInText, spanOver } from '../../../src/extension/editor/token-places';
import { tokenAt, tokenOffsets } from '../../../src/trace/spans';

const offsetsOf = (...texts) => tokenOffsets(texts.map((text) => ({ text })));

/** Only the tokens' lengths matter. */
function snapToTokens(offsets, range) {
  const tokens = offsets.slice(1).map((end, at) => ({ text: 'x'.repeat(end - offsets[at]) }));
  return spanOver(placesInText(tokens), tokens, range);
}

test('offsets are in UTF-16 units', () => {
  assert.deepEqual(offsetsOf('a', '', '😊', '\r\n', '東'), [0, 1, 1, 3, 5, 6]);
});

test('a split character is found at its last token', () => {
  const offsets = offsetsOf('a', '', '😊', 'b');
  const found = [-1, 0, 1, 2, 3, 4].map((offset) => tokenAt(offsets, offset));
  assert.deepEqual(found, [undefined, 0, 2, 2, 3, undefined]);
});

test('a selection from the middle of a word snaps outwards', () => {
  const offsets = offsetsOf('The', ' Eiffel', ' Tower', ' is');
  const span = snapToTokens(offsets, { start: 6, end: 12 });
  assert.deepEqual(span, { start: 1, end: 3 });
  assert.deepEqual({ start: offsets[span.start], end: offsets[span.end] }, { start: 3, end: 16 });
});

test('a selected character takes all its tokens, but never the BOS', () => {
  assert.deepEqual(snapToTokens(offsetsOf('a', '', '', '😊', 'b'), { start: 1, end: 3 }), {
    start: 1,
    end: 4,
  });
  assert.deepEqual(snapToTokens(offsetsOf('', 'Hello'), { start: 0, end: 2 }), { start: 1, end: 2 });
});

test('a cursor takes the token after it, or the last at the end', () => {
  const offsets = offsetsOf('ab', 'cd', '');
  assert.deepEqual(snapToTokens(offsets, { start: 2, end: 2 }), { start: 1, end: 2 });
  assert.deepEqual(snapToTokens(offsets, { start: 4, end: 4 }), { start: 1, end: 2 });
});

test('a range outside the text has no span', () => {
  assert.equal(snapToTokens(offsetsOf('ab'), { start: 2, end: 5 }), undefined);
  assert.equal(snapToTokens(offsetsOf('ab'), { start: -3, end: 0 }), undefined);
  assert.equal(snapToTokens(offsetsOf(), { start: 0, end: 0 }), undefined);
});

test('a snapped span covers its range, has no token to spare, and snaps to itself', () => {
  const texts = fc.array(fc.constantFrom('', 'a', ' word', '😊'), { minLength: 1 });
  const property = fc.property(texts, fc.nat(), fc.nat(), (pieces, a, b) => {
    const offsets = offsetsOf(...pieces);
    const length = offsets.at(-1);
    fc.pre(length > 0);
    const start = a % length;
    const end = start + 1 + (b % (length - start));
    const span = snapToTokens(offsets, { start, end });
    const range = { start: offsets[span.start], end: offsets[span.end] };
    assert.ok(range.start <= start && end <= range.end);
    assert.ok(!offsets.some((at) => (range.start < at && at <= start) || (end <= at && at < range.end)));
    assert.deepEqual(snapToTokens(offsets, range), span);
  });
  fc.assert(property, { seed: 1 });
});
