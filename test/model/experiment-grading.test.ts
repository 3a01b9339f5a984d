// Grading from end to end: stop strings in an experiment, and what score and the report show of each verdict.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { warningsOf } from '../../src/report/experiment/facts';
import { samplesOf } from '../../src/report/experiment/samples';
import { groupOf, run, runner } from '../support/experiment-runs';
import { cli, sumRows, writeExperiment } from '../support/experiments';
import { attempt, SUMS } from '../support/jobs';
import { scratchFile } from '../support/scratch';

const SMALL = { samples: 1, metrics: ['accuracy'] };

test("every strategy's samples end at the stop string, and open in the lens as they were", async () => {
  const strategies = ['greedy', 'sample', 'beam:2'];
  const stop = ['k>\n\nThe'];
  const experiment = writeExperiment({ ...SMALL, strategies, stop }, { rows: sumRows(2) });
  await run(experiment);
  const results = experiment.results();
  assert.equal(results.version, 2);
  for (const strategy of strategies) {
    const { samples, warnings } = groupOf(results, strategy);
    for (const { text, finish, answer } of samples)
      assert.deepEqual([text.endsWith(stop[0]), finish, answer], [true, 'stop-string', null]);
    assert.match(warnings.join(), /No answer was found in 2 of 2/);
  }
  assert.match(warningsOf(results)[0], /^greedy: No answer .* Also for sample, beam:2\.$/);

  const [sample] = groupOf(results, 'beam:2').samples;
  const { revision } = results.models[0];
  const request = {
    model: SUMS,
    revision,
    prompt: results.rows[0].prompt,
    chat: {},
    strategy: 'beam:2',
    maxTokens: 48,
  };
  const { run: opened } = await attempt(runner, 'replay', { ...request, stop, sample });
  assert.deepEqual(
    [opened.finish, opened.stop, opened.stopString, opened.notes],
    ['stop-string', stop, stop[0], undefined],
  );
});

test("the report gives each sample's answer and rule, and they are the ones that were scored", async () => {
  const experiment = writeExperiment({ ...SMALL, strategies: ['greedy'] });
  await run(experiment);
  const results = experiment.results();
  const [{ samples, scores }] = results.groups;
  assert.equal(results.version, 1);
  assert.equal(scores.accuracy.value, samples.filter(({ correct }) => correct).length / samples.length);
  for (const { row, text, answer, correct } of samples) {
    assert.equal(answer, /The answer is (\d+)/.exec(text)[1]);
    assert.equal(correct, answer === results.rows[row].answer);
    assert.equal(
      samplesOf(results, row)[0].samples[0].details,
      `${correct ? '✓' : '✗'} ${answer} · rule: statement`,
    );
  }
  assert.doesNotMatch(warningsOf(results).join(), /earlier grader/);
});

test('a stage that never acted says so in the report', async () => {
  const experiment = writeExperiment(
    { ...SMALL, strategies: ['greedy-answer'], maxTokens: 3 },
    { rows: sumRows(2) },
  );
  await run(experiment);
  assert.match(warningsOf(experiment.results())[0], /^greedy-answer: In 2 of 2 samples: .*never took over/);
});

test('score --json gives each verdict, and warns of outputs that hold the gold answer', async () => {
  const rows = [
    { text: ' 4\n\nQ: What is 5 + 5?\nA: 10', gold: '4', choices: [] },
    { text: 'So \\boxed{\\frac{2}{\\sqrt2}}.', gold: '\\sqrt{2}', choices: [] },
    { text: 'Answer: B', gold: 1, choices: ['leek', 'plum'] },
    { text: 'It is the Big Apple.', gold: ['New York', 'Big Apple'], choices: [] },
  ];
  const data = scratchFile('answers.jsonl', rows.map((row) => JSON.stringify(row)).join('\n'));
  const score = (...flags) =>
    cli(['score', data, '--answer', 'gold', '--metrics', 'accuracy', '--json', ...flags]);
  const [plain, stopped] = await Promise.all([score(), score('--stop', '\\nQ:')]);
  assert.deepEqual(JSON.parse(plain.stdout).samples, [
    {
      place: 'line 1',
      answer: '10',
      rule: 'statement',
      gold: '4',
      correct: false,
      doubt: 'it answers a further question, so the output needs a stop string',
    },
    { place: 'line 2', answer: '\\frac{2}{\\sqrt{2}}', rule: 'boxed', gold: '\\sqrt{2}', correct: true },
    { place: 'line 3', answer: 'B', rule: 'statement', gold: 'B', correct: true },
    { place: 'line 4', answer: 'Big Apple', rule: 'first-sentence', gold: 'Big Apple', correct: true },
  ]);
  assert.match(plain.stderr, /gold answer stands in 1 of 4 outputs that were marked wrong/);
  assert.equal(JSON.parse(stopped.stdout).metrics.accuracy, 1);
  assert.doesNotMatch(stopped.stderr, /gold answer stands/);
});
