import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { withLineEnds } from '../../../src/extension/editor/line-ends';
import { anchorAt, updateAnchor, planEdit, remember } from '../../../src/extension/traces/anchor';

const text = fc.string({ unit: fc.constantFrom('a', 'b', '\r\n', '\n', '😊', '😀', '🨀'), maxLength: 8 });
const placed = (start, text, run = null) => ({ start, text, run });

test('an edit puts the wanted text in place, and never splits a character or a CRLF', () => {
  const property = fc.property(text, text, text, text, (before, old, wanted, after) => {
    const document = before + old + after;
    const edit = planEdit(placed(before.length, old), document, wanted);
    assert.ok('text' in edit);
    assert.equal(
      document.slice(0, edit.start) + edit.text + document.slice(edit.end),
      before + wanted + after,
    );
    for (const part of [document.slice(0, edit.start), edit.text, document.slice(0, edit.end)]) {
      assert.ok(part.isWellFormed() && !part.endsWith('\r'));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('a change before the end of the edit refuses it, and one after does not', () => {
  const plan = (document) => planEdit(placed(0, 'one two three'), document, 'one 2 three');
  assert.deepEqual(plan('One two three'), { changedAt: 0 });
  assert.deepEqual(plan('one twO three'), { changedAt: 6 });
  assert.deepEqual(plan('one tw'), { changedAt: 6 });
  assert.deepEqual(plan('one two THREE'), { start: 4, end: 7, text: '2' });
});

test('the anchor moves with several changes before it, and not with those after', () => {
  const anchor = anchorAt('file', 'ab cd TEXT ef', placed(6, 'TEXT'));
  const changes = [
    { start: 0, end: 2, text: '' },
    { start: 11, end: 13, text: 'g' },
    { start: 3, end: 3, text: 'xyzw' },
  ];
  updateAnchor(anchor, changes, ' xyzwcd TEXT g');
  assert.equal(anchor.placement.start, 8);
});

test('undo and redo of an Apply are recognised by the content', () => {
  const anchor = anchorAt('file', 'a cat', placed(2, 'cat', 'r1'));
  remember(anchor, 'a dog', placed(2, 'dog', 'r2'));
  const runs = ['a dog', 'a cat', 'a cow', 'a dog'].map((document) => {
    updateAnchor(anchor, [{ start: 2, end: 5, text: document.slice(2) }], document);
    return anchor.placement.run;
  });
  assert.deepEqual(runs, ['r2', 'r1', 'r1', 'r2']);
});

test("tokens' line ends join to the document's, however they are split", () => {
  const pieces = fc.array(fc.string({ unit: fc.constantFrom('a', '\r', '\n'), maxLength: 3 }));
  const property = fc.property(pieces, fc.constantFrom('\n', '\r\n'), (texts, eol) => {
    const converted = withLineEnds(
      texts.map((text) => ({ text })),
      eol,
    );
    assert.equal(
      converted.map(({ text }) => text).join(''),
      texts
        .join('')
        .split(/\r\n|\r|\n/)
        .join(eol),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
