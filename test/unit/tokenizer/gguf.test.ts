import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { ggufTokenizer } from '../../../src/model/gguf/tokenizer';
import { SPLIT_RULES } from '../../../src/model/gguf/tokenizer-rules';
import { loadTokenizer } from '../../../src/model/tokenizer/load';
import { mergePieces } from '../../../src/model/tokenizer/merging';
import { familyFolder, readFixture } from '../../support/lens';
import { inputError } from '../../support/scratch';
import { chatTokens, openChanged, tokenizerIn } from '../../support/tokenizers';

const { texts, vocabularies, cases } = readFixture('gguf-tokenizers.json');

function open(metadata) {
  const reader = { readTokenizer: async () => ggufTokenizer(metadata, 'x.gguf') } as never;
  return loadTokenizer({ id: 'x.gguf', reader });
}

function openCase(name: string, changes = {}) {
  const { vocabulary, metadata } = cases.find((other) => other.name === name);
  return open({ ...vocabularies[vocabulary], ...metadata, ...changes });
}

const idsOf = (tokenizer, text) => tokenizer.encode(text).map(({ id }) => id);

for (const { name, ids, ends } of cases) {
  test(`${name}: the ids and the end tokens are llama.cpp's`, async () => {
    const tokenizer = await openCase(name);
    texts.forEach((text, index) =>
      assert.deepEqual(idsOf(tokenizer, text), ids[index], JSON.stringify(text)),
    );
    assert.deepEqual(new Set(tokenizer.endTokens), new Set(ends));
  });
}

test('every rule is checked, on texts that tell the rules apart', () => {
  const idsByRule = [...SPLIT_RULES.keys()].map((rule) => cases.find(({ name }) => name === rule).ids);
  const distinct = new Set(idsByRule.map((ids) => JSON.stringify(ids)));
  assert.equal(distinct.size, new Set(SPLIT_RULES.values()).size);
});

test('the tokens of any text join to that text', async () => {
  const piece = fc.oneof(
    fc.string({ unit: 'grapheme', maxLength: 4 }),
    fc.constantFrom(' ', '\n', '<|end|>', '▁'),
  );
  for (const name of ['gpt-4o', 'Phi-3', 'Gemma 4']) {
    const tokenizer = await openCase(name);
    const joins = (pieces) => {
      const text = `a${pieces.join('')}`;
      assert.equal(
        tokenizer
          .encode(text)
          .map((token) => token.text)
          .join(''),
        text,
      );
    };
    fc.assert(fc.property(fc.array(piece), joins), { seed: 1, numRuns: 100 });
  }
});

test('merging by a heap equals searching for the best pair each time', () => {
  const word = (maxLength) => fc.string({ unit: fc.constantFrom('a', 'b', '🙂'), maxLength });
  const property = fc.property(
    word(40),
    fc.array(fc.tuple(word(4), fc.nat(5)), { minLength: 20 }),
    (text, pairs) => {
      const ranks = new Map(pairs);
      const pieces = Array.from(text);
      for (;;) {
        const found = pieces.slice(1).map((right, at) => ranks.get(pieces[at] + right) ?? Infinity);
        if (Math.min(...found) === Infinity) break;
        const at = found.indexOf(Math.min(...found));
        pieces.splice(at, 2, pieces[at] + pieces[at + 1]);
      }
      assert.deepEqual(
        mergePieces(text, (left, right) => ranks.get(left + right)),
        pieces,
      );
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('SentencePiece decodes without the space that it put in front', async () => {
  const tokenizer = await openCase('SentencePiece');
  const [bos, ...ids] = idsOf(tokenizer, 'Hello 🦀 world');
  const stream = tokenizer.stream([bos]);
  assert.equal(ids.map((id) => stream.push(id)).join(''), 'Hello 🦀 world');
});

/** A folder's tokenizer as llama.cpp's converter stores it. */
function converted({ model, added_tokens: added }, keys) {
  const tokens: string[] = [];
  for (const [token, id] of Object.entries<number>(model.vocab)) tokens[id] = token;
  const types = tokens.map(() => 1);
  for (const { id, content, special } of added) {
    tokens[id] = special ? content : content.replaceAll('▁', ' ');
    types[id] = special ? 3 : 4;
  }
  const merges = model.merges.map((pair) => [pair].flat().join(' '));
  const padded = { tokens: [...tokens, `[PAD${tokens.length}]`], token_type: [...types, 5] };
  const all = { ...padded, merges, scores: padded.tokens.map(() => 0), ...keys };
  return Object.fromEntries(Object.entries(all).map(([key, value]) => [`tokenizer.ggml.${key}`, value]));
}

test('a GGUF has the fingerprint of the folder that it was made from', async () => {
  const read = (family) => JSON.parse(readFileSync(`${familyFolder(family)}/tokenizer.json`, 'utf8'));
  const qwen = await open(converted(read('qwen3'), { model: 'gpt2', pre: 'qwen2' }));
  assert.equal(qwen.fingerprint, (await tokenizerIn(familyFolder('qwen3'), 'qwen3')).fingerprint);

  const gemma = read('gemma2');
  gemma.added_tokens.push({ id: Object.keys(gemma.model.vocab).length + 9, content: '▁▁▁', special: false });
  const folder = await openChanged(familyFolder('gemma2'), { 'tokenizer.json': gemma });
  const metadata = converted(gemma, { model: 'llama' });
  metadata['tokenizer.ggml.tokens'] = Array.from(
    metadata['tokenizer.ggml.tokens'] as [],
    (token, id) => token ?? `[PAD${id}]`,
  );
  for (const key of ['token_type', 'scores'].map((name) => `tokenizer.ggml.${name}`))
    metadata[key] = Array.from(metadata[key] as [], (value) => value ?? 5);
  assert.equal((await open(metadata)).fingerprint, folder.fingerprint);
  assert.notEqual(qwen.fingerprint, folder.fingerprint);
});

test('chat uses the template in the file, and the one for tools when there are tools', async () => {
  const template = (opening) => `${opening}{% for m in messages %}{{ m.content }}{{ eos_token }}{% endfor %}`;
  const tokenizer = await openCase('llama-bpe', {
    'tokenizer.chat_template': template('{{ bos_token }}'),
    'tokenizer.chat_template.tool_use': template('{{ tools[0].function.name }}:'),
  });
  const textOf = (tokens) => tokens.map(({ id }) => tokenizer.label(id)).join('');
  assert.equal(textOf(chatTokens(tokenizer, 'Hi')), '<|im_start|>Hi<|endoftext|>');
  const tools = [{ type: 'function', function: { name: 'add' } }];
  const conversation = { messages: [{ role: 'user', content: 'Hi' }], tools } as never;
  const { segments } = tokenizer.encodeChat(conversation, {} as never);
  assert.equal(textOf(segments.flatMap(({ tokens }) => tokens)), 'add:Hi<|endoftext|>');
});

test('without a template in Jinja, chat is refused with the way out', async () => {
  for (const template of [undefined, 'chatml']) {
    const tokenizer = await openCase('qwen2', { 'tokenizer.chat_template': template });
    assert.equal(tokenizer.hasChatTemplate, false);
    assert.throws(
      () => chatTokens(tokenizer, 'Hi'),
      inputError(/x.gguf has no chat template.*Ollama.*REPO:QUANT/),
    );
  }
});

test("Ollama's files are read as Ollama reads them", async () => {
  const expected = (name) => cases.find((other) => other.name === name).ids[3];
  const gemma = await openCase('Gemma 4', {
    'tokenizer.ggml.model': 'llama',
    'tokenizer.ggml.pre': 'gemma4',
  });
  assert.deepEqual(idsOf(gemma, texts[3]), expected('Gemma 4'));
  const oss = await openCase('default', {
    'general.architecture': 'gptoss',
    'tokenizer.ggml.eos_token_ids': [7, 1e6],
  });
  assert.deepEqual(idsOf(oss, texts[3]), expected('gpt-4o'));
  assert.ok(oss.endTokens.includes(7) && !oss.endTokens.includes(1e6));

  const tokens = Array.from(
    { length: 128010 },
    (_, id) => vocabularies.bytes['tokenizer.ggml.tokens'][id] ?? '',
  );
  const llama3 = await openCase('default', {
    'general.architecture': 'llama',
    'tokenizer.ggml.tokens': tokens.with(128009, '<|eot_id|>'),
    'tokenizer.ggml.token_type': tokens.map(
      (_, id) => vocabularies.bytes['tokenizer.ggml.token_type'][id] ?? 1,
    ),
  });
  assert.deepEqual(idsOf(llama3, texts[3]), expected('llama-bpe'));
});

test('an unknown or damaged tokenizer is refused by name', async () => {
  const refusals: [string, string, unknown, RegExp][] = [
    ['qwen2', 'pre', 'kimi\nk2', /x.gguf splits text by the rule "kimi\\nk2", which is not supported.*qwen2/],
    ['qwen2', 'pre', 'constructor', /the rule "constructor"/],
    ['qwen2', 'pre', undefined, /does not say how it splits text/],
    ['qwen2', 'model', 'bert', /of the kind "bert", which is not supported/],
    ['qwen2', 'merges', undefined, /tokenizer.ggml.merges is missing/],
    ['qwen2', 'tokens', [1, 2], /tokens is not a whole list of strings/],
    ['qwen2', 'token_type', [1], /token_type is not a whole list of numbers/],
    ['llama-bpe', 'bos_token_id', 1e6, /adds a bos token to each text, but has none/],
    ['SentencePiece', 'scores', undefined, /scores is missing/],
  ];
  for (const [name, key, value, message] of refusals)
    await assert.rejects(
      openCase(name, { [`tokenizer.ggml.${key}`]: value }),
      inputError(message, 'select-model'),
    );
});
