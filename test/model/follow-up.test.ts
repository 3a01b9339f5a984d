// A follow-up that is a new trace, as the library asks one, computes only what is new.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Runner } from '../../src/engine/runner';
import { conversationOf } from '../../src/trace/conversation';
import { attempt, generation, SUMS } from '../support/jobs';

const user = (content) => ({ role: 'user', content });

function freshRunner(t) {
  const runner = new Runner();
  t.after(() => runner.run('unloadModel', null));
  return runner;
}

/** Generates a reply, and analyses the conversation with one more message. */
async function followUp(runner, strategy, onFollowUp = async () => {}) {
  const prompt = { messages: [user('70+15+49='), { role: 'assistant', content: '<think>\n' }] };
  const first = await attempt(
    runner,
    'generate',
    generation({ model: SUMS, prompt, strategy, maxTokens: 12 }),
  );
  const text = { messages: [...conversationOf(first.trace, first.run).messages, user('1+2+3=')] };
  await onFollowUp();
  const { run, error } = await attempt(runner, 'analyze', { model: SUMS, text });
  assert.equal(error, null);
  return { first: first.run, run, text };
}

test('the earlier turns and the generated reply are not measured again', async (t) => {
  const runner = freshRunner(t);
  let predict;
  const { first, run } = await followUp(runner, 'greedy', () =>
    runner['models'].use(
      { model: SUMS },
      {},
      async ({ model }) => void (predict = t.mock.method(model, 'predict')),
    ),
  );
  const positions = predict.mock.calls.map(({ arguments: [{ prefix }] }) => prefix.position + 1);
  const added = [...run.tokens.keys()].slice(first.tokens.length);
  const isTemplate = (position) => run.tokens[position].role === 'template';
  assert.deepEqual(positions, [...added.filter((at) => !isTemplate(at)), ...added.filter(isTemplate)]);
  assert.ok(run.tokens.every(({ origin, decision }) => origin === 'prompt' && !decision));
});

test('what is remembered of a reply is what a fresh model measures, whatever strategy wrote it', async (t) => {
  for (const strategy of ['temperature:3', 'soft-thinking']) {
    const { run, text } = await followUp(freshRunner(t), strategy);
    const fresh = (await attempt(freshRunner(t), 'analyze', { model: SUMS, text })).run;
    fresh.tokens.slice(1).forEach((token, at) => {
      const own = run.tokens[at + 1];
      assert.deepEqual(Object.keys(own).sort(), Object.keys(token).sort());
      assert.ok(Math.abs(own.logprob - token.logprob) < 1e-3, `${strategy} at ${at + 1}`);
    });
  }
});
