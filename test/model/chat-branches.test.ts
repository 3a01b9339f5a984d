// Branches of a conversation: follow-ups, edits, and text typed at a token.
import assert from 'node:assert/strict';
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { Runner } from '../../src/engine/runner';
import { parseTrace, serializeTrace } from '../../src/formats/trace-file';
import { summarize } from '../../src/metrics/summary';
import { PrefixCache } from '../../src/model/kv-cache/prefix-cache';
import { withFollowUp } from '../../src/panel/turn-edits';
import { conversationOf, requireConversation } from '../../src/trace/conversation';
import { textOf, tokensOf } from '../../src/trace/runs';
import { attempt, choose, generation, redecoding, SUMS } from '../support/jobs';
import { inputError, scratchFolder } from '../support/scratch';

const runner = new Runner();
after(() => runner.run('unloadModel', null));

async function succeed(name, request, base?) {
  const result = await attempt(runner, name, request, { base });
  assert.ifError(result.error);
  assert.deepEqual(parseTrace(serializeTrace(result.trace)), JSON.parse(JSON.stringify(result.trace)));
  return {
    ...result,
    all: tokensOf(result.trace, result.run),
    chat: conversationOf(result.trace, result.run),
  };
}
const ask = (prompt, request = {}) =>
  succeed('generate', generation({ model: SUMS, prompt, chat: {}, maxTokens: 80, ...request }));
function followUp({ trace, run, all, chat }, text, request = {}) {
  const branch = { id: 'r2', parent: run.id, tokens: all, tracedModel: trace.model };
  const fields = { model: choose(trace.model.id), prompt: withFollowUp(chat, text), branch, maxTokens: 4 };
  return succeed('generate', generation({ ...fields, ...request }), trace);
}
const redecode = ({ trace }, span, branch, request = {}) =>
  succeed('redecode', redecoding(trace, span, [branch], request), trace);
const turnText = (tokens, turn) => textOf(tokens.filter((token) => token.turn === turn));

function assertSameNumbers(tokens, expected) {
  assert.deepEqual(
    tokens.map(({ id }) => id),
    expected.map(({ id }) => id),
  );
  for (let at = 1; at < tokens.length; at++)
    assert.ok(Math.abs(tokens[at].logprob - expected[at].logprob) < 2e-3, `at ${at}`);
}

test('a follow-up runs and measures only its new tokens, and has the numbers of the whole conversation', async (t) => {
  const first = await ask('70+15+49=');
  assert.equal(first.run.finish, 'eos');
  const place = t.mock.method(PrefixCache.prototype, 'place');
  const next = await followUp(first, '12+30=');
  const computed = place.mock.calls.flatMap(({ arguments: [rows] }) => rows).length;
  // The end token is the template's now, and the last new token is never fed.
  assert.equal(next.run.start, first.all.length - 1);
  assert.equal(computed, next.run.tokens.length - 1);
  assert.deepEqual(
    [0, 1, 2].map((turn) => turnText(next.all, turn)),
    next.chat.messages.slice(0, 3).map(({ content }) => content),
  );

  await runner.run('unloadModel', null);
  assertSameNumbers(next.all, (await ask(next.run.conversation, { maxTokens: 4 })).all);
});

test('a follow-up follows a template that drops the thinking of earlier turns', async () => {
  const folder = scratchFolder();
  cpSync('media/models/sums', folder, { recursive: true });
  const turn = "<|im_start|>{{ m.role }}\n{{ m.content.split('</think>')[-1] | trim }}<|im_end|>\n";
  const opening = '{% if add_generation_prompt %}<|im_start|>assistant\n{% endif %}';
  writeFileSync(join(folder, 'chat_template.jinja'), `{% for m in messages %}${turn}{% endfor %}${opening}`);
  const next = await followUp(await ask('70+15+49=', { model: choose(folder) }), '12+30=');
  assert.equal(turnText(next.all, 1), 'The answer is 134.');
  assert.match(next.chat.messages[1].content, /^<think>.*134\.$/s);
});

test('a reply that was cut off while it thought leaves the next turn unmarked', async () => {
  const first = await ask('70+15+49=', { maxTokens: 3 });
  assert.equal(first.all.at(-1).thinking, true);
  const { all } = await followUp(first, '12+30=');
  assert.deepEqual(
    new Set(all.filter(({ turn }) => turn === 2).map(({ thinking }) => thinking)),
    new Set([undefined]),
  );
});

test('typed text is measured as if it had been there, and the model goes on from it', async () => {
  const first = await ask('70+15+49=');
  const at = first.all.findIndex(({ text }) => text === '</think>');
  const { run, all, chat } = await redecode(
    first,
    [at, at + 1],
    { write: '1+1=2\n' },
    { mode: 'continue', maxTokens: 3 },
  );
  assert.equal(textOf(run.tokens.filter(({ origin }) => origin === 'forced')), '1+1=2\n');
  assert.deepEqual(
    run.tokens.slice(-4).map(({ origin }) => origin),
    ['forced', 'generated', 'generated', 'generated'],
  );
  assert.equal(chat.messages[1].content, turnText(first.all.slice(0, at), 1) + textOf(run.tokens));
  const given = all.slice(0, -3);
  assertSameNumbers(given, (await succeed('analyze', { model: SUMS, text: textOf(given) })).all);
});

test('text typed into a question replaces its span, and the reply is kept and measured again', async () => {
  const first = await ask('70+15+49=');
  const at = first.all.findIndex(({ turn }) => turn === 0);
  const { run, chat } = await redecode(first, [at, at + 2], { write: '8' });
  assert.deepEqual(chat.messages, [{ role: 'user', content: '8+15+49=' }, first.chat.messages[1]]);
  assert.ok(run.tokens.slice(1).every(({ origin, logprob }) => origin === 'kept' && logprob <= 0));
});

test('typed text gains no space from a SentencePiece tokenizer', async () => {
  const model = choose('test/fixtures/families/llama');
  const first = await succeed('analyze', { model, text: 'the cat was walk' });
  const end = first.all.length;
  for (const write of ['ing', ' home', '\nnow']) {
    const { trace, run } = await redecode(first, [end, end], { write }, { mode: 'continue', maxTokens: 1 });
    const typed = run.tokens.filter(({ origin }) => origin === 'forced');
    assert.equal(typed.map(({ id }) => trace.vocabulary[id]).join(''), write);
  }
});

test('a branch that rewrites the template has no messages, and says so', async () => {
  const { trace, run } = await redecode(await ask('70+15+49='), [1, 2], { write: '7' });
  assert.throws(() => requireConversation(trace, run), inputError(/re-decodes the chat template/));
});

test('rates leave the template out', async () => {
  const { all } = await ask('70+15+49=');
  assert.equal(summarize(all).tokens, all.filter(({ turn }) => turn !== undefined).length);
  assert.ok(summarize(all).tokens < all.length);
});

test('a conversation that overflows the context names the turn', async () => {
  const messages = ['1+1=', '2+'.repeat(400), '3+3='].map((content, turn) => ({
    role: turn % 2 ? 'assistant' : 'user',
    content,
  }));
  for (const [name, request] of [
    ['generate', generation({ model: SUMS, prompt: { messages } })],
    ['analyze', { model: SUMS, text: { messages } }],
  ])
    await assert.rejects(runner.run(name, request), inputError(/runs out at turn 2 \(assistant\)/));
});
