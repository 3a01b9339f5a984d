// What is done with samples once they are written: opening one in the lens, and scoring them.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { tokensOf } from '../../src/trace/runs';
import { groupOf, runner, singleRun } from '../support/experiment-runs';
import { sumRows } from '../support/experiments';
import { attempt, SUMS } from '../support/jobs';
import { inputError, scratchFile } from '../support/scratch';

describe("an experiment's sample in the lens", () => {
  async function replay(strategy, change = (sample) => sample, more = {}) {
    const results = await singleRun();
    const sample = change(groupOf(results, strategy).samples[5]);
    const { revision } = results.models[0];
    const request = {
      model: SUMS,
      revision,
      prompt: results.rows[sample.row].prompt,
      chat: {},
      strategy,
      maxTokens: 48,
      sample,
      ...more,
    };
    const { trace, run, error } = await attempt(runner, 'replay', request);
    return { sample, run, error, tokens: run && tokensOf(trace, run).slice(-sample.ids.length) };
  }

  test('has its own tokens, seeds and every layer', async () => {
    for (const strategy of ['sample', 'beam:2', null]) {
      const { sample, run, tokens } = await replay(strategy);
      assert.deepEqual(
        tokens.map(({ id }) => id),
        sample.ids,
      );
      assert.equal(tokens.map(({ text }) => text).join(''), sample.text);
      assert.ok(
        tokens.every(
          ({ layers, origin }) => layers.entropy.length > 1 && origin === (strategy ? 'generated' : 'prompt'),
        ),
      );
      assert.deepEqual([run.seed, run.row, run.strategy], [sample.seed, sample.row, strategy]);
    }
  });

  test('keeps them where the strategy would now choose otherwise, and says so', async () => {
    const other = groupOf(await singleRun(), 'greedy').samples[0].ids;
    const { run, tokens } = await replay('sample', (sample) => ({ ...sample, ids: other }));
    assert.deepEqual(
      tokens.map(({ id }) => id),
      other,
    );
    const forced = tokens.filter(({ origin }) => origin === 'forced').length;
    assert.ok(forced > 0 && forced < other.length);
    assert.match(run.notes.join(), new RegExp(`otherwise at ${forced} of the tokens`));
  });

  test('is refused for another revision of the model', async () => {
    inputError(/at revision 0123456, and it is now at/)(
      (await replay('sample', undefined, { revision: '0123456789' })).error,
    );
  });
});

test('score tells of empty texts, and refuses a column of them', async () => {
  const score = (table) =>
    runner.run('score', { model: SUMS, data: scratchFile('a.csv', table), columns: {}, metrics: ['length'] });
  assert.deepEqual((await score('id,text\n1,a b\nTotal,\n')).notes, [
    'Empty texts count too: 1 of 2, the first at line 3.',
  ]);
  await assert.rejects(score('id,text\n1,\n'), inputError(/Every text .* is empty/));
});

test("score gives an experiment's own figures for its samples", async () => {
  const { samples, scores } = groupOf(await singleRun(), 'sample');
  const rows = sumRows(8);
  const data = scratchFile(
    'samples.jsonl',
    samples.map(({ row, text }) => JSON.stringify({ ...rows[row], text })).join('\n'),
  );
  const columns = {
    text: 'text',
    answer: 'answer',
    group: 'question',
    prompt: 'question',
    reference: 'worked',
  };
  const metrics = ['accuracy', 'pass@2', 'coherence', 'jsd', 'perturbed-rate', 'mauve'];
  const scored = (await runner.run('score', { model: SUMS, data, columns, metrics })).scores;
  assert.deepEqual([scored.accuracy, scored['pass@2']], [scores.accuracy, scores['pass@2']]);
  for (const name of metrics) assert.ok(Number.isFinite(scored[name].value), name);
});
