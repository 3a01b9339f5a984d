import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { selfBleuScores, sentenceBleu } from '../../../src/metrics/bleu';
import { distinctShare, wordsOf } from '../../../src/metrics/ngrams';
import { diversityCounts, diversityFromCounts, repeatCounter, seqRep } from '../../../src/metrics/repetition';
import { assertClose, ORACLE } from './oracle';

const ids = fc.array(fc.nat(2), { maxLength: 40, size: 'max' });
const againstOthers = (texts) => texts.map((text, index) => sentenceBleu(text, texts.toSpliced(index, 1)));

test("sentence BLEU and self-BLEU equal NLTK's", () => {
  const { texts, scores } = ORACLE.selfBleu;
  assertClose(againstOthers(texts), scores);
  assertClose(selfBleuScores(texts), scores);
});

test('self-BLEU in linear time equals scoring each text against the others', () => {
  const sets = fc.array(ids, { minLength: 2, maxLength: 6 });
  fc.assert(
    fc.property(sets, (texts) => assertClose(selfBleuScores(texts), againstOthers(texts))),
    { seed: 1 },
  );
});

test('seq-rep counts the n-grams that repeat an earlier one', () => {
  // 1231 2312 3123 1231 2312 3123
  assertClose(seqRep([1, 2, 3, 1, 2, 3, 1, 2, 3], 4), 3 / 6);
  assert.equal(seqRep([1, 2, 3, 4, 5], 4), 0);
  assert.equal(seqRep([1, 1, 1], 4), null);
});

test('n-grams whose digits join alike stay distinct', () => {
  assert.equal(distinctShare([1, 23, 12, 3], 2), 1);
});

test('diversity multiplies the shares of distinct word 2-, 3- and 4-grams', () => {
  assert.deepEqual(diversityCounts('a b a\nb  a b'), [2, 5, 2, 4, 2, 3]);
  assertClose(diversityFromCounts(diversityCounts('a b a b a b')), (2 / 5) * (2 / 4) * (2 / 3));
  assert.equal(diversityFromCounts(diversityCounts('too few words')), null);
});

test("words split where Python's str.split does", () => {
  assert.deepEqual(wordsOf(' a\u00a0b\x1cc\x85d\ufeffe\u200bf '), ['a', 'b', 'c', 'd\ufeffe\u200bf']);
});

test('repeat lengths equal a search of every earlier position', () => {
  assert.deepEqual([1, 2, 3, 1, 2, 3, 1, 4].map(repeatCounter()), [0, 0, 0, 1, 2, 3, 4, 0]);
  const search = (text) =>
    text.map((_, end) => {
      let longest = 0;
      for (let earlier = 0; earlier < end; earlier++) {
        let length = 0;
        while (length <= earlier && text[earlier - length] === text[end - length]) length++;
        longest = Math.max(longest, length);
      }
      return longest;
    });
  fc.assert(
    fc.property(ids, (text) => assert.deepEqual(text.map(repeatCounter()), search(text))),
    { seed: 1, numRuns: 300 },
  );
});
