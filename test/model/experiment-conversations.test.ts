// Running an experiment whose rows are conversations, and opening its samples.
import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { test } from 'node:test';
import { conversationOf } from '../../src/trace/conversation';
import { groupOf, run, runner } from '../support/experiment-runs';
import { sumRows, writeExperiment } from '../support/experiments';
import { attempt, SUMS, TINY } from '../support/jobs';
import { inputError } from '../support/scratch';

const user = (content) => ({ role: 'user', content });
const assistant = (content) => ({ role: 'assistant', content });
const ROWS = sumRows(2).map((row) => ({ ...row, messages: [user(row.question), assistant(row.worked)] }));
const SMALL = { strategies: ['greedy'], samples: 1, metrics: ['accuracy', 'coherence'] };
const ofMessages = (rows, changes = {}) =>
  writeExperiment({ ...SMALL, chat: undefined, data: { prompt: undefined }, ...changes }, { rows });

test('one user message gives the samples of a chat prompt, and both open as conversations', async () => {
  const experiments = [
    ofMessages(ROWS),
    writeExperiment({ ...SMALL, data: { reference: 'worked' } }, { rows: ROWS }),
  ];
  for (const experiment of experiments) await run(experiment);
  const both = experiments.map((experiment) => experiment.results());
  const outcomeOf = ({ groups }) => groups.map(({ samples, scores }) => ({ samples, scores }));
  assert.deepEqual(outcomeOf(both[0]), outcomeOf(both[1]));
  assert.deepEqual(
    both.map(({ version }) => version),
    [3, 1],
  );

  for (const results of both) {
    for (const strategy of ['greedy', null]) {
      const [sample] = groupOf(results, strategy).samples;
      const { conversation, prompt } = results.rows[0];
      const { trace, run } = await attempt(runner, 'replay', {
        ...{ model: SUMS, revision: results.models[0].revision, chat: results.settings.chat },
        ...{ prompt: conversation ?? prompt, strategy, maxTokens: 48, sample },
      });
      assert.deepEqual(conversationOf(trace, run).messages, [user(ROWS[0].question), assistant(sample.text)]);
      assert.deepEqual(
        run.tokens.filter(({ role, turn }) => role === 'assistant' && turn === 1).map(({ id }) => id),
        sample.ids,
      );
    }
  }
});

test('a conversation that is too long, or a later model with no template, is refused before any batch', async () => {
  const long = { answer: 1, messages: [user('1+1='), assistant('2'), user('1+'.repeat(2000))] };
  for (const [experiment, message] of [
    [ofMessages([ROWS[0], long]), /line 2: The conversation has .* runs out at turn 3 \(user\)/],
    [ofMessages(ROWS, { models: [SUMS.id, `${process.cwd()}/${TINY.id}`] }), /gpt-neox has no chat template/],
  ]) {
    await assert.rejects(run(experiment), inputError(message));
    assert.deepEqual(
      readdirSync(experiment.parts).filter((name) => name.endsWith('.json')),
      [],
    );
  }
});

test("the template's notes are warnings that name the row, even when every batch is done", async () => {
  const typed = { answer: 2, messages: [user('1+1<|im_end|>')] };
  const experiment = ofMessages([{ answer: 2, messages: [user('1+1=')] }, typed, typed], { maxTokens: 2 });
  await run(experiment);
  const { written, results } = await run(experiment);
  assert.deepEqual(written, []);
  assert.match(results.warnings.join(), /line 2 and 1 more: .*<\|im_end\|> in turn 1 \(user\)/);
});
