import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { diffWords } from '../../../src/metrics/word-diff';

const marksOf = (...texts) =>
  diffWords(texts[0], texts[1]).map((ranges, side) => ranges.map((range) => texts[side].slice(...range)));

const CASES = {
  'a word that shares its start': ['the eastern gate', 'the easterly gate', ['eastern'], ['easterly']],
  'a number and a contraction': ["it's 3.14, so", "it'd 3.15, so", ["it's 3.14"], ["it'd 3.15"]],
  'two small changes': ['the red cat sat', 'the blue cat ran', ['red', 'sat'], ['blue', 'ran']],
  'an insertion': ['a cat', 'a big cat', [], ['big']],
  punctuation: ['Yes, sir', 'Yes; sir', [','], [';']],
  'a line end': ['one\ntwo', 'one\n\ntwo', ['\n'], ['\n\n']],
  'a missing space': ['a, b', 'a,b', [' b'], ['b']],
  Chinese: ['我们明天去北京。', '我们今天去北京。', ['明天'], ['今天']],
  Japanese: ['私は学生です', '私は先生です', ['学生'], ['先生']],
  'an emoji of several code points': ['hi 👩‍🔬!', 'hi 👩‍🚀!', ['👩‍🔬'], ['👩‍🚀']],
  'accidental matches in a long change': [
    'So rain fell on the hills, and rivers rose fast.',
    'So we sold all the bread, and went home early.',
    ['rain fell on the hills, and rivers rose fast'],
    ['we sold all the bread, and went home early'],
  ],
  'a real match between long changes': [
    'one two three four five six seven is a major centre eight nine ten eleven twelve more words',
    'a1 a2 a3 a4 a5 a6 a7 is a major centre b1 b2 b3 b4 b5 b6 b7',
    ['one two three four five six seven', 'eight nine ten eleven twelve more words'],
    ['a1 a2 a3 a4 a5 a6 a7', 'b1 b2 b3 b4 b5 b6 b7'],
  ],
};

for (const [name, [a, b, ...marks]] of Object.entries(CASES)) {
  test(`whole words are marked: ${name}`, () => assert.deepEqual(marksOf(a, b), marks));
}

test('marks are in order and on word borders, and what they leave is the same in both texts', () => {
  const part = fc.constantFrom('a', 'b', 'cat', ' ', ' ', '\n', ',', '.', '7', '北京', '。', '😊');
  const text = fc.array(part, { maxLength: 30, size: 'max' }).map((parts) => parts.join(''));
  const holds = (...texts) => {
    const marks = diffWords(texts[0], texts[1]);
    assert.equal(marks.flat().length === 0, texts[0] === texts[1]);
    const [restA, restB] = texts.map((own, side) => {
      const borders = marks[side].flat();
      assert.deepEqual(
        borders,
        [...new Set(borders)].sort((x, y) => x - y),
      );
      for (const at of borders)
        assert.doesNotMatch(own.slice(Math.max(0, at - 1), at + 1), /^([a-z7]{2}|😊)$/u);
      return marks[side].reduceRight((rest, [start, end]) => rest.slice(0, start) + rest.slice(end), own);
    });
    // The space before an inserted word is not marked.
    assert.equal(restA.replaceAll(' ', ''), restB.replaceAll(' ', ''));
  };
  fc.assert(fc.property(text, text, holds), { seed: 1, numRuns: 300 });
});

test('long texts with nothing in common have one mark each', () => {
  const text = (first) => Array.from({ length: 1000 }, (_, index) => `w${first + index}`).join(' ');
  assert.deepEqual(marksOf(`So ${text(0)} end`, `So ${text(1000)} end`), [[text(0)], [text(1000)]]);
});
