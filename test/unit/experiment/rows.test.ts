// From a data set and a template to an experiment's rows. The questions are model-written.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { STAGES } from '../../../src/decoding/catalogue';
import { readExperimentConfig } from '../../../src/experiment/config';
import { planBatches } from '../../../src/experiment/plan';
import { writeExperiment } from '../../support/experiments';
import { inputError, scratchFile } from '../../support/scratch';

const configOf = (changes, rows?) =>
  readExperimentConfig(writeExperiment(changes, { rows }).file, { stages: STAGES });
const fromTable = (table, changes = {}) =>
  configOf({ ...changes, data: { file: scratchFile('a.csv', table), ...changes.data } });
const QUIZ = [
  { question: 'Which is a fruit?', topic: { name: 'food' }, choices: ['leek', 'plum'], answer: 1 },
  { question: 'Which is {topic}?', topic: { name: 'sky' }, choices: ['sun', 'mud'], answer: 0 },
];

test('a template takes any column, and letters the choices', async () => {
  const { rows, warnings } = await configOf({ template: '{topic.name}: {prompt}\n{choices}\nAnswer:' }, QUIZ);
  assert.deepEqual(rows[0], {
    prompt: 'food: Which is a fruit?\nA. leek\nB. plum\nAnswer:',
    answer: '1',
    accepted: ['B'],
    choices: ['leek', 'plum'],
    firstIndex: 0,
  });
  assert.equal(rows[1].prompt, 'sky: Which is {topic}?\nA. sun\nB. mud\nAnswer:');
  assert.deepEqual(warnings, []);
  const other = await configOf({ template: '{Question}', data: { prompt: undefined } }, QUIZ);
  assert.equal(other.rows[0].prompt, 'Which is a fruit?');
});

test('a name that is no column is refused, and the braces of LaTeX and JSON stay', async () => {
  await assert.rejects(
    configOf({ template: '{prompt} {choises}' }, QUIZ),
    inputError(/no column "choises".*write \{\{choises\}\}/),
  );
  const text = String.raw` \boxed{} \boxed{answer} \frac{a}{b} x^{n} {"answer": 1} {1, 2}`;
  const { rows, warnings } = await configOf({ template: `{prompt}${text} {{x}} {{prompt}}` }, QUIZ);
  assert.equal(rows[0].prompt, `Which is a fruit?${text} {x} {Which is a fruit?}`);
  assert.deepEqual(warnings, []);
});

test('a template that is probably not what was meant gets a warning', async () => {
  const cases = [
    ['{prompt} {answer}', /shows the model the gold answer/],
    ['{prompt} {{choices}}', /was sent as the text \{choices\}/],
    ['{prompt} {your answer}', /is no column, and was sent as it is/],
  ];
  for (const [template, warning] of cases)
    assert.match((await configOf({ template }, QUIZ)).warnings.join(), warning);
});

test('choices come from the named column, and must fit the gold answers', async () => {
  const arc = [{ question: 'Which?', choices: { text: ['leek', 'plum'], label: ['A', 'B'] }, answer: 'B' }];
  const named = { template: '{prompt} {choices}', data: { choices: 'choices.text' } };
  assert.equal((await configOf(named, arc)).rows[0].prompt, 'Which? A. leek\nB. plum');
  await assert.rejects(
    configOf(named, [{ ...arc[0], answer: 'C' }]),
    inputError(/"C" is not the letter, the index or the text/),
  );
  const unnamed = await configOf({}, [{ ...QUIZ[0], answer: 'pear' }]);
  assert.equal(unnamed.rows[0].choices, undefined);
  assert.match(unnamed.warnings.join(), /"choices" was not used/);
});

test('a gold cell may be a list, also as pandas writes one, but not a missing value', async () => {
  const { rows } = await fromTable(`question,answer\nq,['B']\nq,"['x', 'y']"\nq,"[1, 2]"\nq,None\n`);
  assert.deepEqual(
    rows.map(({ accepted }) => accepted),
    [['B'], ['x', 'y'], undefined, undefined],
  );
  for (const missing of ['NaN', 'nan', 'n/a', 'N/A', '<NA>', "['n/a']"])
    await assert.rejects(
      fromTable(`question,answer\nq,1\nq,${missing}\n`),
      inputError(/line 3: the answer .* missing value/),
    );
  await assert.rejects(configOf({}, [{ question: 'q', answer: [] }]), inputError(/the answer is empty/));
  await fromTable('question,answer\nq,NaN\n', { scoring: { answerFormat: 'text' } });
});

test('among formulas, 3,5 is a list and not a foreign decimal', async () => {
  const { rows } = await configOf(
    {},
    ['\\frac{1}{2}', '3,5'].map((answer) => ({ question: 'q', answer })),
  );
  assert.equal(rows[1].answer, '3,5');
});

test('a last row of totals gets a warning', async () => {
  assert.match(
    (await fromTable('question,answer\n1+1=,2\nTotal,496\n')).warnings.join(),
    /line 3, says "Total"/,
  );
  assert.deepEqual((await fromTable('question,answer\n1+1=,2\nTotal of 2 and 3?,5\n')).warnings, []);
});

test("neither the first release's batches nor those with other stop strings are resumed", async () => {
  const partsOf = async (changes) =>
    planBatches(await configOf(changes), { models: ['r'], evaluators: [] })[0].files;
  const { samples, measures } = await partsOf({});
  // As the first release named them.
  assert.notEqual(samples, 'samples-0724ac5c7b88b3842271885bba771f91.json');
  assert.notEqual(measures, 'measures-8e7bd801bd7611434dc6d3ed7fa1fd42.json');
  assert.notEqual((await partsOf({ stop: '\n' })).samples, samples);
  assert.equal((await partsOf({ stop: [] })).samples, samples);
});
