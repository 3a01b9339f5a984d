// Against Math-Verify, TorchMetrics' SQuAD score, and the values that ChartQA and VQA define.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fixture from '../../fixtures/scores/grading.json';
import { assertVerdicts } from '../../support/grading';
import { assertNear, measureAll, scoreSamples } from '../../support/scores';

async function scoreOf(metric, text, gold, more = {}) {
  const accepted = Array.isArray(gold) ? gold : undefined;
  return (await scoreSamples([metric], [{ text, answer: String(gold), accepted, ...more }]))[metric];
}

test("verdicts on formulas, tuples, intervals and matrices equal Math-Verify's", async () => {
  for (const correct of [true, false]) {
    const cases = fixture.verdicts.filter(([, , verdict]) => verdict === correct);
    assert.ok(cases.length > 80);
    await assertVerdicts(correct, cases);
  }
});

test("token F1 equals SQuAD's, on the stated answer and the best gold one", async () => {
  for (const [output, gold, f1] of fixture.overlaps)
    assertNear((await scoreOf('token-f1', output, gold)).value, f1 as number, 1e-6, `${output} | ${gold}`);
  assertNear(
    (await scoreOf('token-f1', 'It is long.\nAnswer: the Blue Nile', ['Amazon', 'Nile'])).value,
    2 / 3,
    1e-12,
  );
  assert.equal((await scoreOf('token-f1', 'Nile\nQ: And then?', 'Nile', { stop: ['\nQ:'] })).value, 1);
});

test('relaxed accuracy allows 5% on a number, and nothing on 0 or a word', async () => {
  const cases = [
    ['105', '100', 1],
    ['It is about 1.05.', '1', 1],
    ['105.1', '100', 0],
    ['-96', '-100', 1],
    ['96', '-100', 0],
    ['51%', '0.5', 1],
    ['50%', '50', 0],
    ['0.001', '0', 0],
    ['0.0', '0', 1],
    ['blue', 'Blue', 1],
    ['blues', 'Blue', 0],
    ['21', ['10', '20'], 1],
    ['no idea', '7', 0],
  ];
  for (const [output, gold, value] of cases)
    assert.equal((await scoreOf('relaxed-accuracy', output, gold)).value, value, `${output} | ${gold}`);
});

test('consensus gives 0.3, 0.6, 0.9 and 1 for one to four of ten raters', async () => {
  for (const [agreeing, value] of [0, 0.3, 0.6, 0.9, 1, 1].entries()) {
    const raters = [...Array(agreeing).fill('2 dogs'), ...Array(10 - agreeing).fill('3 dogs')];
    assertNear((await scoreOf('consensus', 'The two Dogs!', raters)).value, value, 1e-12);
  }
  const { value, note } = await scoreOf('consensus', 'dog', 'dog');
  assert.deepEqual([value, /list of at least 4/.test(note)], [null, true]);
});

test('the last number of an output that ran out of tokens is doubtful', async () => {
  const doubtOf = async (text, finish) =>
    (await measureAll(['accuracy'], [{ text, finish, answer: '4' }]))[0].measurements.answer.doubt;
  assert.match(await doubtOf('First we get 4', 'length'), /ran out of tokens/);
  assert.equal(await doubtOf('First we get 4', 'eos'), undefined);
  assert.equal(await doubtOf('The answer is 4. Next', 'length'), undefined);
});

test('answers of equal value are one vote', async () => {
  const outputs = [
    '\\boxed{\\sqrt{8}}',
    '\\boxed{2\\sqrt2}',
    '\\boxed{\\frac{4}{\\sqrt{2}}}',
    '0.5',
    '\\boxed{\\frac12}',
  ];
  const scores = await scoreSamples(
    ['unique-answers', 'maj@5'],
    outputs.map((text) => ({ row: 0, text, answer: '1/2' })),
  );
  assert.deepEqual([scores['unique-answers'].value, scores['maj@5'].value], [2, 0]);
});
