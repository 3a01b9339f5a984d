import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { rewriteLog } from '../../../src/extension/chat-log/rewrite';
import { parseChatLog } from '../../../src/formats/chat-log/parse';
import { spelledText } from './spelling';

const user = (content) => ({ role: 'user', content });
const reply = (content, more = {}) => ({ role: 'assistant', content, ...more });
const rewrite = (source: string, messages) =>
  rewriteLog(source, { messages }, ['<|im_end|>', '<think>', '</think>']);
const rewritten = (value, messages) => JSON.parse(rewrite(JSON.stringify(value), messages));

const SHAREGPT = { system: 'system', user: 'human', assistant: 'gpt' };
const SHAPES = [
  (messages) => messages,
  (messages) => ({ id: 7, messages, score: [1, 2] }),
  (messages) => ({
    conversations: messages.map(({ role, content }) => ({ from: SHAREGPT[role], value: content })),
  }),
  (messages) => ({
    body: {
      messages: messages.map(({ role, content }) => ({ role, content: [{ type: 'text', text: content }] })),
    },
  }),
];

test('the file becomes what its own writer would have made of the new messages', () => {
  const text = fc.string({ unit: fc.constantFrom(...'ab \n"\\é😊'), maxLength: 5 });
  const turns = fc.array(fc.record({ role: fc.constantFrom('user', 'assistant'), content: text }), {
    minLength: 1,
    maxLength: 4,
  });
  const conversation = fc
    .tuple(fc.option(text), turns)
    .map(([content, rest]) => (content === null ? rest : [{ role: 'system', content }, ...rest]));
  const property = fc.property(
    conversation,
    conversation,
    fc.constantFrom(...SHAPES),
    fc.constantFrom(0, 2, 4, '\t'),
    (old, wanted, shape, indent) => {
      const write = (messages) => JSON.stringify(shape(messages), null, indent);
      assert.equal(rewrite(write(old), wanted), write(wanted));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('what stays of a changed string keeps its escapes', () => {
  const join = (characters, key) => characters.map((character) => character[key]).join('');
  const property = fc.property(spelledText, spelledText, spelledText, (head, middle, tail) => {
    const log = (inner: string) =>
      `[{"role": "user", "content": "${join(head, 'spelling')}${inner}${join(tail, 'spelling')}"}]`;
    const wanted = [user(`${join(head, 'text')}Y${join(tail, 'text')}`)];
    assert.equal(rewrite(log(`X${join(middle, 'spelling')}X`), wanted), log('Y'));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("a new turn has Python's spaces and escapes, or a line of its own, if the file has", () => {
  assert.equal(
    rewrite('{"messages": [{"role": "user", "content": "caf\\u00e9"}]}', [user('café'), reply('😊, "a"')]),
    '{"messages": [{"role": "user", "content": "caf\\u00e9"}, {"role": "assistant", "content": "\\ud83d\\ude0a, \\"a\\""}]}',
  );
  const lines = (messages) => messages.map((message) => JSON.stringify(message)).join('\n');
  const messages = [user('a'), reply('b'), user('c')];
  assert.equal(rewrite(lines(messages.slice(0, 2)), messages), lines(messages));
  assert.throws(() => rewrite(lines(messages), [user('a')]), /would be no chat log/);
});

test('only the part that changed is rewritten', () => {
  const parts = (...texts) => [user(texts.map((text) => ({ type: 'text', text })))];
  assert.deepEqual(rewritten(parts('a', 'b', 'c'), [user('a\nX\nc')]), parts('a', 'X', 'c'));
  assert.deepEqual(rewritten(parts('a', 'b', 'c'), [user('aX')]), parts('a', 'X', ''));
});

test("thinking goes to the file's own field, and the template's empty block nowhere", () => {
  const thought = (text) => [reply(`<think>\n${text}\n</think>\n\nb`)];
  assert.deepEqual(rewritten([reply('a', { reasoning: 'old' })], thought('new')), [
    reply('b', { reasoning: 'new' }),
  ]);
  assert.deepEqual(rewritten([reply('a', { reasoning: 'old' })], [reply('b')]), [
    reply('b', { reasoning: 'old' }),
  ]);
  assert.deepEqual(rewritten([reply('a')], thought('')), [reply('b')]);
  assert.deepEqual(rewritten([reply('a')], thought('new')), thought('new'));
});

test('a system prompt beside the list is changed there', () => {
  const log = (system) => ({ system, messages: [user('a')] });
  assert.deepEqual(rewritten(log('old'), [{ role: 'system', content: 'new' }, user('a')]), log('new'));
  assert.deepEqual(rewritten(log('old'), [user('a')]), log(''));
});

test('what cannot be written as messages is refused by its turn', () => {
  const calling = JSON.stringify([
    user('a'),
    reply(null, { tool_calls: [{ function: { name: 'f', arguments: {} } }] }),
  ]);
  assert.throws(
    () => rewrite(calling, [user('a'), reply('{"name": "g"}')]),
    /turn 2 \(assistant\), whose tool calls/,
  );
  assert.throws(
    () => rewritten([user('a')], [user('a'), reply('b<|im_end|>')]),
    /turn 2 \(assistant\) holds <\|im_end\|>/,
  );
  assert.throws(
    () => rewritten({ messages: JSON.stringify([user('a')]) }, [user('b')]),
    /JSON text inside a string/,
  );
  const [, called] = parseChatLog(calling).conversation.messages;
  assert.equal(rewrite(calling, [user('b'), called]), calling.replace('"a"', '"b"'));
});
