import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { resolveCheckpoint } from '../../../src/model/checkpoint/resolve';
import { textOf } from '../../../src/trace/runs';
import { GPT2, missingModel, skipBecause } from '../../support/needs';
import { inputError } from '../../support/scratch';
import { chatTokens, openChanged, tokenizerIn } from '../../support/tokenizers';

const oracle = JSON.parse(readFileSync('test/fixtures/tokenization.json', 'utf8'));
const family = (name) => `test/fixtures/families/${name}`;
const idsOf = (pieces) => pieces.map(({ id }) => id);
const open = (name) => tokenizerIn(family(name), name);

/** A download leaves these out when there is a tokenizer.json, which holds the same tables. */
function olderFiles(folder) {
  const { vocab, merges } = JSON.parse(readFileSync(join(folder, 'tokenizer.json'), 'utf8')).model;
  const lines = merges.map((pair) => [pair].flat().join(' '));
  return { 'vocab.json': JSON.stringify(vocab), 'merges.txt': `#version: 0.2\n${lines.join('\n')}\n` };
}

function streamed(tokenizer, ids, from = 0) {
  const stream = tokenizer.stream(ids.slice(0, from));
  return ids.slice(from).map((id) => stream.push(id));
}

for (const [name, { source, patch, without, ids, chats }] of Object.entries(oracle.cases) as never[]) {
  test(`${name}: Transformers' ids, with texts that join to the input`, async (t) => {
    if (source === GPT2 && skipBecause(t, await missingModel(GPT2))) return;
    const folder = source === GPT2 ? (await resolveCheckpoint(GPT2)).reader.path : source;
    const changes = patch ? { 'tokenizer.json': patch } : without ? olderFiles(folder) : {};
    const tokenizer = await openChanged(folder, changes, without);
    oracle.texts.forEach((text, index) => {
      assert.deepEqual(idsOf(tokenizer.encode(text)), ids[index], JSON.stringify(text));
      assert.equal(textOf(tokenizer.encode(text)), text);
    });
    assert.equal(tokenizer.hasChatTemplate, chats.length > 0);
    chats.forEach((expected, index) => {
      const encode = () => idsOf(chatTokens(tokenizer, oracle.question, oracle.chats[index]));
      if (expected) assert.deepEqual(encode(), expected);
      else assert.throws(encode, inputError(/takes no system prompt/));
    });
    const joins = (text) => assert.equal(textOf(tokenizer.encode(text)), text);
    fc.assert(fc.property(fc.string({ unit: 'binary' }), joins), { seed: 1, numRuns: 50 });
  });
}

test('a split character belongs to its last token, and its parts show as bytes', async () => {
  for (const name of ['gpt2', 'gemma2']) {
    const tokenizer = await open(name);
    const pieces = tokenizer.encode('a😊b', { bare: true });
    assert.deepEqual(
      pieces.map(({ text }) => text),
      ['a', '', '', '', '😊', 'b'],
    );
    assert.equal(pieces.map(({ id }) => tokenizer.label(id)).join(''), 'a<0xF0><0x9F><0x98><0x8A>b');
  }
});

test('a stream gives the texts of the whole, wherever it starts', async () => {
  for (const name of ['gpt2', 'llama3', 'mistral', 'gemma2']) {
    const tokenizer = await open(name);
    for (const text of ['Hello world', 'a😊b naïve 東京\r\n', "a , b . it 's"]) {
      const pieces = tokenizer.encode(text);
      const first = pieces.length - tokenizer.encode(text, { bare: true }).length;
      for (let from = first; from < pieces.length; from++) {
        const expected = pieces.slice(from).map(({ text }) => text);
        assert.deepEqual(streamed(tokenizer, idsOf(pieces), from), expected, `${name} from ${from}`);
      }
    }
  }
});

test('a chat template that writes its own BOS gets one BOS', async () => {
  for (const name of ['llama3', 'mistral', 'gemma2']) {
    const tokenizer = await open(name);
    const [bos] = tokenizer.encode('Hello');
    const ids = idsOf(chatTokens(tokenizer, 'Hello', {}));
    assert.equal(bos.text, '');
    assert.deepEqual([ids.indexOf(bos.id), ids.lastIndexOf(bos.id)], [0, 0]);
  }
});

test('every end token counts and has no text', async () => {
  const tokenizer = await openChanged(family('qwen3'), {
    'generation_config.json': { eos_token_id: [7, 9] },
  });
  const [eos] = idsOf(tokenizer.encode('<|im_end|>'));
  for (const id of [7, 9, eos]) assert.ok(tokenizer.endTokens.includes(id));
  assert.deepEqual(streamed(tokenizer, [7, eos]), ['', '']);
  assert.deepEqual(Object.values(tokenizer.think!).map(tokenizer.label), ['<think>', '</think>']);
});

test('fingerprints are equal only for equal vocabularies', async () => {
  const [gpt2, llama, mistral] = await Promise.all(['gpt2', 'llama', 'mistral'].map(open));
  assert.equal(gpt2.fingerprint, llama.fingerprint);
  assert.notEqual(gpt2.fingerprint, mistral.fingerprint);
});

test('chat_template.jinja comes before the config', async () => {
  const tokenizer = await openChanged(family('qwen3'), {
    'chat_template.jinja': 'Q:\r\n{{ messages[-1].content }}',
  });
  assert.equal(textOf(chatTokens(tokenizer, 'Why?', {})), 'Q:\nWhy?');
  assert.throws(() => chatTokens(tokenizer, 'Why?', { system: 'Be brief.' }), inputError(/no system prompt/));
});

test('missing and damaged parts are refused by name', async () => {
  const [gpt2, folder] = [await open('gpt2'), family('gpt2')];
  assert.throws(() => chatTokens(gpt2, 'a', {}), inputError(/no chat template/));
  await assert.rejects(openChanged(folder, {}, 'tokenizer.json'), inputError(/has no tokenizer.json/));
  await assert.rejects(openChanged(folder, { 'tokenizer.json': '{"a":\n' }), inputError(/not valid JSON/));
  await assert.rejects(openChanged(folder, { 'tokenizer.json': { model: null } }), inputError(/damaged/));
  await assert.rejects(
    openChanged(folder, { 'config.json': { eos_token_id: 'x' } }),
    inputError(/eos_token_id/),
  );
});
