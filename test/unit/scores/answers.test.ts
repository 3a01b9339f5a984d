import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { accuracyTemperatureSlope, majorityCurve, passCurve } from '../../../src/metrics/pass-at-k';
import { countsOf, mean, range } from '../../../src/metrics/statistics';
import fixture from '../../fixtures/scores/text.json';
import { assertNear, measureAll, scoreAll, scoreSamples } from '../../support/scores';

test('pass@K and maj@K equal the mean over every subset', () => {
  const check = (answers) => {
    const subsets = range(2 ** answers.length).map((mask) => answers.filter((_, i) => (mask >> i) & 1));
    const wins = (subset) => {
      const votes = countsOf(subset.filter((answer) => answer !== null));
      const leaders = [...votes.keys()].filter((answer) => votes.get(answer) === Math.max(...votes.values()));
      return leaders.includes('a') ? 1 / leaders.length : 0;
    };
    const pass = passCurve(answers.length, countsOf(answers).get('a') ?? 0);
    majorityCurve(answers, 'a').forEach((majority, index) => {
      const ofSize = subsets.filter(({ length }) => length === index + 1);
      assertNear(majority, mean(ofSize.map(wins)), 1e-12);
      assertNear(pass[index], mean(ofSize.map((subset) => Number(subset.includes('a')))), 1e-12);
    });
  };
  const answers = fc.array(fc.constantFrom('a', 'a', 'b', 'c', 'd', null), { minLength: 1, maxLength: 10 });
  fc.assert(fc.property(answers, check), { seed: 1 });
});

test('answer metrics go by question, and say what they lack', async () => {
  const outputs = [
    ['4', '4.0', '5', 'no idea'],
    ['1', '2', '2', '3'],
  ];
  const samples = outputs.flatMap((texts, row) => texts.map((text) => ({ row, text, answer: '4' })));
  const scores = await scoreSamples(['accuracy', 'unique-answers', 'pass@2', 'maj@4', 'pass@5'], samples);
  assert.equal(scores.accuracy.value, 2 / 8);
  assert.match(scores.accuracy.note, /1 of 8/);
  assert.equal(scores['unique-answers'].value, 2.5);
  assertNear(scores['pass@2'].value, 5 / 12, 1e-12);
  scores['pass@2'].byK.forEach((value, i) => assertNear(value, [1 / 4, 5 / 12, 1 / 2, 1 / 2][i], 1e-12));
  assert.equal(scores['maj@4'].value, 0.5);
  assert.equal(scores['pass@5'].value, null);
  assert.match(scores['pass@5'].note, /only 4/);
});

test("the accuracy-temperature slope equals NumPy's plane", () => {
  assertNear(accuracyTemperatureSlope(fixture.slope.curves), fixture.slope.value, 1e-12);
  assert.equal(accuracyTemperatureSlope([[0.5]]), null);
});

/** The answer is two tokens that share its probability, among others that must not count. */
function answerWith([confidence, right]) {
  const half = Math.log(confidence) / 2;
  const pieces = [
    ['Try', -1],
    [' 4', half],
    [right ? '2' : '3', half],
    ['.', -1],
  ];
  return { answer: '42', tokens: pieces.map(([text, logprob]) => ({ text, logprob })) };
}

test('ECE, Brier and both margins equal the formulas of the paper', async () => {
  const { values } = fixture.calibration;
  const names = Object.keys(values);
  const [greedy, sampled] = await Promise.all(
    ['greedy', 'sampled'].map((side) => measureAll(names, fixture.calibration[side].map(answerWith))),
  );
  const { scores } = await scoreAll(names, sampled, { greedy });
  for (const name of names) assertNear(scores[name].value, values[name], 1e-9, name);
  const top = fixture.calibration.sampled.filter(([q]) => q > 0.9);
  const { count, accuracy, from } = scores.ece.reliability.at(-1);
  assert.deepEqual([from, count, accuracy], [0.9, top.length, mean(top.map(([, right]) => Number(right)))]);
  assert.equal((await scoreAll(names, greedy, { greedy })).scores['greedy-margin'].value, null);

  const { ece } = await scoreSamples(['ece'], [answerWith([0.5, false])], {
    settings: { confidence: 'output' },
  });
  assertNear(ece.value, 0.5 * Math.exp(-2), 1e-12);
});

test("a margin never exceeds greedy's lead in accuracy", async () => {
  const verdict = fc.option(fc.tuple(fc.double({ min: 1e-9, max: 1, noNaN: true }), fc.boolean()));
  const names = ['greedy-margin', 'greedy-margin:2'];
  const check = async (rows) => {
    const sides = [0, 1].map((side) => [[0.5, true], ...rows.map((row) => row[side])]);
    const [greedy, other] = await Promise.all(
      sides.map((side) =>
        measureAll(
          names,
          side.map((one) => (one ? answerWith(one) : { answer: '42', tokens: [] })),
        ),
      ),
    );
    const [top, own] = sides.map((side) => mean(side.map((one) => Number(one?.[1] ?? 0))));
    const { scores } = await scoreAll(names, other, { greedy, settings: { resamples: 0 } });
    for (const name of names)
      assert.ok(scores[name].value !== null && scores[name].value <= top - own + 1e-9);
  };
  await fc.assert(fc.asyncProperty(fc.array(fc.tuple(verdict, verdict)), check), { seed: 1 });
});

test('reasoning that the template opened and that never ended holds no answer', async () => {
  const samples = [true, false].map((thinking) => ({
    text: '12',
    tokens: [{ text: '12', thinking }],
    answer: '12',
  }));
  const group = await measureAll(['accuracy'], samples);
  assert.deepEqual(
    group.map(({ measurements }) => measurements.answer.answer),
    [null, '12'],
  );
});
