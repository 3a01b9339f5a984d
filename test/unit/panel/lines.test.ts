import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { lineWrapper, positionBelow } from '../../../src/panel/lines';

const token = (text, thinking = false) => ({
  parts: text.split(/(?<=\n)/),
  endsLine: text.endsWith('\n'),
  thinking,
});
/** `between` is called after each token. A null token is left out. */
function wrap(tokens, width, measure, room?, between?) {
  const wrapper = lineWrapper(width, measure, room);
  tokens.forEach((token, position) => {
    if (token) wrapper.add(token, position);
    between?.(wrapper);
  });
  return wrapper.lines();
}
const linesOf = (tokens, width) => wrap(tokens, width, (text) => text.length);
const shown = (lines) => lines.map(({ pieces }) => pieces.map(({ text }) => text).join(''));

test('lines break between words, and inside a token only at its line end', () => {
  const tokens = ['The', ' E', 'iff', 'el', '.\n  ', 'x'].map((text) => token(text));
  assert.deepEqual(shown(linesOf(tokens, 9)), ['The', ' Eiffel.\n', '  x']);
});

test('thinking has lines of its own, under one for its heading', () => {
  const lines = linesOf([token('a'), token('b', true), token('c')], 80);
  assert.deepEqual(shown(lines), ['a', '', 'b', 'c']);
  assert.deepEqual(
    lines.map(({ thinking }) => thinking),
    [false, true, true, false],
  );
  assert.deepEqual([positionBelow(lines, 0, 1), positionBelow(lines, 1, -1)], [1, 0]);
});

test('wrapping loses nothing, overflows only for a lone token, and lets the arrows reach both ends', () => {
  const text = fc.string({ unit: fc.constantFrom('a', 'b', ' ', '\n'), minLength: 1, maxLength: 6 });
  const holds = (pairs, width) => {
    const lines = linesOf(
      pairs.map((pair) => token(...pair)),
      width,
    );
    assert.equal(shown(lines).join(''), pairs.map(([text]) => text).join(''));
    shown(lines).forEach((line, index) =>
      assert.ok(line.length <= width || lines[index].pieces.length === 1),
    );
    for (const [from, steps, to] of [
      [0, 1, pairs.length - 1],
      [pairs.length - 1, -1, 0],
    ]) {
      assert.equal(
        pairs.reduce((position) => positionBelow(lines, position, steps), from),
        to,
      );
    }
  };
  const tokens = fc.array(fc.tuple(text, fc.boolean()), { minLength: 1, maxLength: 30 });
  fc.assert(fc.property(tokens, fc.integer({ min: 1, max: 20 }), holds), { seed: 1, numRuns: 300 });
});

test('asking for the lines while tokens arrive changes none of them', () => {
  const text = fc.string({ unit: fc.constantFrom('a', ' ', '\n'), minLength: 1, maxLength: 6 });
  const tokens = fc.array(fc.tuple(text, fc.boolean(), fc.nat(1)), { maxLength: 30 });
  const holds = (triples, width) => {
    const text = triples.map(([text, thinking, turn]) => ({ ...token(text, thinking), role: 'user', turn }));
    const given = [text, width, (text) => text.length, () => 4];
    assert.deepEqual(
      wrap(...given, (wrapper) => wrapper.lines([{}, {}, {}])),
      wrap(...given),
    );
  };
  fc.assert(fc.property(tokens, fc.integer({ min: 1, max: 20 }), holds), { seed: 1, numRuns: 200 });
});

test('a turn has lines of its own, and a last one for its controls where its text leaves no room', () => {
  const turn = (text, turn) => ({ ...token(text), role: 'user', turn });
  const tokens = [null, turn('short', 0), null, turn('rather', 1), turn(' long', 1), null];
  const lines = wrap(
    tokens,
    12,
    (text) => text.length,
    () => 4,
  );
  assert.deepEqual(shown(lines), ['short', 'rather long', '']);
  assert.deepEqual(
    lines.map(({ turn }) => turn),
    [0, 1, 1],
  );
  assert.deepEqual([positionBelow(lines, 1, -1), positionBelow(lines, 3, 1)], [1, 4]);
});
