// The outputs in these tests are model-written.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readGoldChoices } from '../../../src/evaluation/grading/gold-choices';
import { assertVerdicts, gradeOf } from '../../support/grading';

const r = String.raw;
const against = (gold, outputs) => outputs.map((output) => [output, gold]);

test('a phrase is right where the answering sentence asserts it', async () => {
  await assertVerdicts(true, [
    ...against('Canberra', [
      ' canberra.',
      'The capital of Australia is Canberra.',
      '**Canberra** is the capital. Sydney is larger.',
      "It isn't Sydney, it's Canberra.",
      'The capital is Canberra, not Sydney.',
      'Many people think it is Sydney, but it is Canberra.',
      'Good question! The capital is Canberra. So there you have it.',
      'Sydney is the largest city. Therefore it is Canberra that governs.',
      'Sydney is large.\nAnswer: Canberra',
      '#### Final Answer\nCanberra',
      '#### Summary\nThe capital is Canberra.',
      'The capital is:\n\nCanberra',
      r`\boxed{\text{Canberra}}`,
    ]),
    ['It was the Beatles.', 'The Beatles'],
    ['It is in Sao Paulo.', 'São Paulo'],
    ['It was written by J. K. Rowling.', 'J. K. Rowling'],
    ['They live in the U.S. today.', 'US'],
    ['It was Apollo 11.', 'Apollo 11'],
    ['It has 7 sides.', 'seven'],
    ['It lasted 1939–1945.', '1939-1945'],
    ['It is version 3.11.2.', '3.11.2'],
    ['It is C++.', 'C++'],
    ['The answer is B.', 'B. Paris'],
    ['首都是北京。', '北京'],
    ['So the function is even.', r`\text{even}`],
    ['It is the Big Apple.', ['New York', 'Big Apple']],
    ['The song is Never Gonna Give You Up.', 'Never Gonna Give You Up'],
  ]);
  await assertVerdicts(false, [
    ...against('Canberra', [
      'Not Canberra, it is Sydney.',
      "It isn't Canberra.",
      'The capital is not Canberra but Sydney.',
      'Canberra is not the capital.',
      'It is Sydney rather than Canberra.',
      'Many people think it is Canberra, but it is Sydney.',
      "I don't think it is Canberra.",
      'Is it Canberra? No, Sydney.',
      'It is either Sydney or Canberra.',
      'Canberra or Sydney.',
      'The capital is Sydney. Canberra is a small town.',
      'Canberra is inland. So the capital is Sydney.',
      'Canberra is inland. The answer is Sydney.',
      'It is Canberran.',
      'It was Canberra, but now it is Sydney.',
      'Although Canberra is popular, the capital is Sydney.',
    ]),
    ['It was Apollo 13.', 'Apollo 11'],
    ['It was in 11.', 'Apollo 11'],
    ['The score was 4-3.', '3-2'],
    ['B. Smith', 'B. Traven'],
    ['It is written in C++.', 'C#'],
    ['It is vitamin C.', 'vitamin A'],
  ]);
});

test('a gold phrase in a wrong output, or in a longer name, is flagged', async () => {
  assert.equal((await gradeOf('Not Canberra, it is Sydney.', 'Canberra')).holdsGold, true);
  assert.equal((await gradeOf('It is Sydney.', 'Canberra')).holdsGold, false);
  assert.match((await gradeOf('It is West Virginia.', 'Virginia')).reading.doubt, /longer name/);
  assert.match((await gradeOf('Sydney, Canberra, Perth and Hobart', 'Canberra')).reading.doubt, /several/);
  const keys = await Promise.all(
    ['The capital is Sydney.', 'sydney'].map(
      async (output) => (await gradeOf(output, 'Canberra')).reading.key,
    ),
  );
  assert.equal(keys[0], keys[1]);
});

test('yes and no are read as a reply, not as words', async () => {
  await assertVerdicts(true, [
    ['Yes, there is no doubt.', 'yes'],
    ['No, although some say yes.', 'No'],
    ['That is not true.', 'False'],
    ['Yes.', 'True'],
  ]);
  await assertVerdicts(false, [
    ['There is no way to tell.', 'no'],
    ['No, although some say yes.', 'yes'],
    ['That is not true.', 'True'],
    ['Yes or no.', 'yes'],
  ]);
});

test('a date compares by its year, month and day', async () => {
  await assertVerdicts(true, [
    ['It began on June 6th, 1944.', '6 June 1944'],
    ['It began on the 6th of June 1944, at dawn.', '1944-06-06'],
    ['1944-06-06', 'June 6, 1944'],
    ['It was 6 June 1944.', '1944/06/06'],
    ['The answer is 12/25/2020.', 'December 25, 2020'],
    ['It was 25 December 2020.', '25/12/2020'],
    ['It began on 6 June 1944.', 'June 1944'],
    ['It began on 6 June 1944.', '1944'],
  ]);
  await assertVerdicts(false, [
    ['4 June 1944', '6 June 1944'],
    ['6 June 1945', '6 June 1944'],
    ['6 July 1944', '6 June 1944'],
    ['In June 1944.', '6 June 1944'],
    ['In 1944.', '6 June 1944'],
    ['Not on 6 June 1944.', '6 June 1944'],
    ['12/26/2020', '12/25/2020'],
  ]);
});

test('a choice is the letter that the output settles on', async () => {
  await assertVerdicts(true, [
    ...against('B', [
      'The answer is B. Option C is wrong.',
      r`\boxed{\text{B. Paris}}`,
      r`\boxed{\textbf{(B)}\ 12}`,
      'The answer is b',
      'The answer is **(B)**.',
      'B',
      ' B\n\nQuestion: Which?\nA. one\nB. two\nC. three',
      'A. one\nB. two\nC. three\n\nI choose B.',
      'Option A is wrong. Option B is correct. Option C is wrong too.',
      'It must be (B), not (C).',
      'The correct option is B) Paris.',
    ]),
    ['So \\boxed{E = mc^2}.\n**Answer: D**', 'D'],
    ['A look at option B shows 3 faults. The answer is (C).', 'C'],
    ['B. A whale is a mammal', '(b)'],
    ['The answer is A because I know it', 'A'],
    ['I think D is a good one', 'D'],
    ['The answer is (E).', r`\text{(E)}`],
    ['Answer: C', ['B', 'C']],
  ]);
  await assertVerdicts(false, [
    ['I have no idea', 'I'],
    ['A whale is a mammal.', 'A'],
    ['The answer is a mystery.', 'A'],
    ['The answer is B. Option C is wrong.', 'C'],
    ['The answer is B or C.', 'B'],
    ['It is not B.', 'B'],
    ['A. one\nB. two\nC. three', 'A'],
    ['A. one\nB. two\nC. three', 'C'],
    ['We know that P(A) = 0.5 and', 'A'],
  ]);
});

test('with its choices at hand, an answer may be the text of one', async () => {
  const cities = { choices: ['York', 'New York', 'A village', 'Rome'] };
  await assertVerdicts(
    true,
    [
      ...against('B', ['New York', 'The city is New York.', 'Answer: new york', 'Not Rome. New York.']),
      ['A village', 'C'],
    ],
    cities,
  );
  await assertVerdicts(
    false,
    [
      ['The city is New York.', 'A'],
      ['It is not Rome.', 'D'],
      ['Answer: E', 'D'],
    ],
    cities,
  );
  await assertVerdicts(
    true,
    [
      [r`\boxed{0.5}`, 'B'],
      ['The answer is 2.', 'A'],
    ],
    { choices: ['2', '1/2', '1'], firstIndex: 0 },
  );
  assert.match((await gradeOf('B. Rome', 'B', cities)).reading.doubt, /text is that of D/);
  assert.equal((await gradeOf('A. Rome', 'D', cities)).reading.answer, 'A');
  const { reading } = await gradeOf('1', 'B', { ...cities, firstIndex: 0 });
  assert.deepEqual([reading.answer, /counted from 0/.test(reading.doubt)], ['B', true]);
});

test('the whole column shows whether its gold answers are letters, texts or indexes', () => {
  const read = (golds, choices = ['w', 'x', 'y', 'z']) =>
    readGoldChoices(golds.map((gold) => ({ accepted: [gold], choices })));
  const lettersOf = (...args) =>
    read(...args)
      .letters.map((letters) => letters?.[0] ?? '?')
      .join('');
  assert.equal(lettersOf(['1', '0', '3.0']), 'BAD');
  assert.equal(lettersOf(['1', '4']), 'AD');
  assert.equal(lettersOf(['B', '(c)', '1']), 'BCA');
  assert.equal(lettersOf(['Y', 'w']), 'CA');
  assert.equal(lettersOf(['30', '2'], ['2', '10', '20', '30']), 'DA');
  assert.equal(lettersOf(['0', '4', '-1']), 'A??');
  assert.equal(read(['0', '1']).warning, undefined);
  assert.match(read(['1', '2'], ['1', '2', '3']).warning, /also the text of a choice/);
  assert.match(read(Array(12).fill('2')).warning, /none of them is 0/);
});
