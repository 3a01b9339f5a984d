import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { InputError } from '../../../src/common/errors';
import { findMetrics, METRIC_FAMILIES } from '../../../src/evaluation/metrics/catalogue';
import { needsOf, pairedDifference } from '../../../src/evaluation/metrics/score';
import { endsInLoop } from '../../../src/metrics/loops';
import { mean, range, spreadOf } from '../../../src/metrics/statistics';
import fixture from '../../fixtures/scores/text.json';
import { assertNear, madeUpTexts, measureAll, scoreAll, scoreSamples } from '../../support/scores';

const NAMES = Object.keys(fixture.values);
const WORDS = { settings: { units: 'words' } };
const EVERY_NAME = METRIC_FAMILIES.map(({ example }) => example);
const humanRows = fixture.rows.map(({ prompt, reference }) => ({ prompt, text: reference }));
const measureBoth = (names) =>
  Promise.all([fixture.rows, humanRows].map((rows) => measureAll(names, rows, WORDS)));

test('the text metrics equal NLTK, SciPy and their formulas, each inside its interval', async () => {
  const [group, reference] = await measureBoth(NAMES);
  const { scores } = await scoreAll(NAMES, group, { reference });
  for (const name of NAMES) {
    const { value, interval } = scores[name];
    assertNear(value, fixture.values[name], 1e-9, name);
    assert.ok(interval[0] < value && value < interval[1], name);
  }
  assert.deepEqual((await scoreAll(NAMES, group.toReversed(), { reference })).scores, scores);
});

test("intervals and paired differences agree with SciPy's bootstrap", async () => {
  const options = { settings: { resamples: 5000 } };
  const [own, human] = await Promise.all(
    (await measureBoth(['length'])).map((group) => scoreAll(['length'], group, options)),
  );
  const pairs = [
    [own.scores.length.interval, fixture.lengthInterval],
    [pairedDifference('length', own, human).interval, fixture.lengthDifferenceInterval],
  ];
  for (const [found, [low, high]] of pairs)
    found.forEach((end, i) => assertNear(end, [low, high][i], 0.04 * (high - low)));
  assert.deepEqual(pairedDifference('length', own, own), { value: 0, interval: [0, 0] });
  assert.equal(pairedDifference('zipf', own, human), null);
});

test('a row is resampled whole, and the seed decides the resamples', async () => {
  const [group] = await measureBoth(['length']);
  const intervalOf = async (rows, seed) =>
    (await scoreAll(['length'], rows, { settings: { seed } })).scores.length.interval;
  assert.deepEqual(await intervalOf([...group, ...group, ...group], 0), await intervalOf(group, 0));
  assert.notDeepEqual(await intervalOf(group, 1), await intervalOf(group, 0));
});

test('too few rows are flagged, however many samples they have', async () => {
  const samples = (rows) => range(120).map((i) => ({ row: i % rows, text: `a b c d ${i}` }));
  const flagged = async (rows) =>
    Object.values(await scoreSamples(['length', 'self-bleu'], samples(rows), WORDS)).map(
      ({ tooSmall }) => !!tooSmall,
    );
  assert.deepEqual(await Promise.all([29, 30, 100].map(flagged)), [
    [true, true],
    [false, true],
    [false, false],
  ]);
});

test('a loop is two copies of three or more tokens, or over fifty of fewer', () => {
  const cases = {
    xyabcabc: true,
    xyabcab: false,
    abcabcx: false,
    abbabbabb: true,
    abbabb: false,
    ['x' + 'a'.repeat(50)]: false,
    ['x' + 'a'.repeat(51)]: true,
    ['ab'.repeat(50)]: false,
    ['ab'.repeat(51)]: true,
    '': false,
  };
  for (const [text, loops] of Object.entries(cases)) assert.equal(endsInLoop([...text]), loops, text);
});

test('token metrics count the decoded tokens, without the end token', async () => {
  const token = (id, rank = 1) => ({
    id,
    text: '',
    origin: 'generated',
    logprob: Math.log(0.5),
    rank,
    perturbed: id === 1,
  });
  const samples = [
    { tokens: [1, 2, 3, 4, 1, 2, 3, 4].map((id) => token(id)), finish: 'length' },
    { tokens: [token(5, 3), token(6), token(0)], finish: 'eos' },
  ];
  const expected = {
    length: 5,
    'non-termination': 0.5,
    'loop-rate': 0.5,
    'seq-rep-4': 0.2,
    'unlikelihood:sequence': (4 * Math.LN2) / 10,
    'override-rate': 1 / 11,
    'perturbed-rate': 2 / 11,
  };
  const scores = await scoreSamples(Object.keys(expected), samples);
  for (const [name, value] of Object.entries(expected)) assertNear(scores[name].value, value, 1e-12, name);
});

test('a text that ends at a stop string has terminated', async () => {
  const samples = ['eos', 'stop-string', 'length', 'context'].map((finish) => ({ text: 'a', finish }));
  assert.equal((await scoreSamples(['non-termination'], samples))['non-termination'].value, 0.5);
});

test('on any texts, every metric gives a finite number or a reason', async () => {
  const text = fc.oneof(fc.string({ unit: 'grapheme' }), fc.stringMatching(/^[ab1 ]{0,40}$/));
  const samples = fc.array(fc.record({ row: fc.nat(3), prompt: text, text, answer: text }), { maxLength: 6 });
  const check = async (given) => {
    const options = { settings: { units: 'words', resamples: 20 } };
    const group = await measureAll(EVERY_NAME, given, options);
    const { scores } = await scoreAll(EVERY_NAME, group, { ...options, reference: group });
    assert.deepEqual(JSON.parse(JSON.stringify(scores)), scores);
    for (const { value, note } of Object.values(scores)) assert.ok(Number.isFinite(value) || note);
  };
  await fc.assert(fc.asyncProperty(samples, check), { seed: 1, numRuns: 60 });
});

test('names resolve, say what they need, and are refused if unknown', () => {
  const names = (...asked) => findMetrics(asked).map(({ name }) => name);
  assert.deepEqual(names(' MAUVE:knn:chi2', 'pass@8', 'pass@8'), ['mauve:knn:chi2', 'pass@8']);
  assert.equal(names('frequency-classes').length, 4);
  for (const name of ['', 'seq-rep-0', 'pass@', 'mauve:foo', 'constructor'])
    assert.throws(() => names(name), InputError);
  const needs = (asked, units) => [...needsOf(findMetrics(asked), { units })].sort();
  assert.deepEqual(needs(['diversity', 'self-bleu'], 'words'), []);
  assert.deepEqual(needs(['self-bleu', 'mauve'], 'tokens'), ['features', 'reference', 'tokenizer']);
});

test('no two measures share a name, and the docs list every metric', () => {
  const measures = new Set(findMetrics(EVERY_NAME).map(({ measure }) => measure));
  assert.equal(new Set([...measures].map(({ name }) => name)).size, measures.size);
  const docs = readFileSync('docs/text-metrics.md', 'utf8');
  for (const { pattern } of METRIC_FAMILIES)
    assert.ok(docs.includes(`\`${pattern.split('[')[0]}\``), pattern);
});

test('the intervals that are no plain bootstrap match the spread over fresh sets of texts', async () => {
  const names = ['distinct-2', 'uniq-seq', 'self-bleu'];
  const sets = [];
  for (const seed of range(40)) {
    const settings = { seed, resamples: seed < 8 ? 200 : 0 };
    sets.push(
      (await scoreAll(names, madeUpTexts({ seed, rows: 60, tokens: 25, vocabulary: 2000 }), { settings }))
        .scores,
    );
  }
  for (const name of names) {
    const width = mean(sets.slice(0, 8).map((scores) => scores[name].interval[1] - scores[name].interval[0]));
    const ratio = width / (2 * 1.96 * spreadOf(sets.map((scores) => scores[name].value)).deviation);
    assert.ok(ratio > 0.7 && ratio < 1.6, `${name}: ${ratio}`);
  }
});

test('a set too large to pool is refused at once', async () => {
  const measurements = { units: range(10_001) };
  const { scores } = await scoreAll(
    ['self-bleu', 'distinct-4'],
    range(1000).map((row) => ({ row, measurements })),
  );
  for (const { note } of Object.values(scores)) assert.match(note, /at most 10,000,000 tokens/);
});
