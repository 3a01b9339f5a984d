import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { describeLength, encodePrompt } from '../../../src/decoding/prompt';
import { textOf } from '../../../src/trace/runs';
import { familyFolder } from '../../support/lens';
import { openChanged } from '../../support/tokenizers';

const CHATML =
  '{% for m in messages %}<|im_start|>{{ m.role }}\n{{ m.content | trim }}<|im_end|>\n{% endfor %}<|im_start|>assistant';
const withTemplate = (template) => openChanged(familyFolder('qwen2'), { 'chat_template.jinja': template });
const textsOf = (segments) => segments.map(({ role, tokens }) => [role, textOf(tokens)]);

test("a chat's tokens are divided by role, even where a message has the template's own words", async () => {
  const { segments } = encodePrompt('  user ', { system: 'assistant' }, await withTemplate(CHATML));
  assert.deepEqual(textsOf(segments), [
    ['template', '<|im_start|>system\n'],
    ['system', 'assistant'],
    ['template', '<|im_end|>\n<|im_start|>user\n'],
    ['user', 'user'],
    ['template', '<|im_end|>\n<|im_start|>assistant'],
  ]);
  assert.match(
    describeLength(segments),
    /^\d+ tokens \(\d+ of chat template, \d+ of system prompt, \d+ of user message\)$/,
  );
});

test('a message keeps its role when the template rewrites it', async () => {
  const tokenizer = await withTemplate('<|im_start|>{{ messages[0].content | upper }}<|im_end|>');
  assert.deepEqual(textsOf(encodePrompt('why?', {}, tokenizer).segments)[1], ['user', 'WHY?']);
});

test('any message is exactly its own segment, split characters included', async () => {
  const tokenizer = await withTemplate('<|im_start|>{{ messages[0].content }}<|im_end|>');
  const property = fc.property(fc.string({ unit: 'grapheme', minLength: 1 }), (text) => {
    const [, own, ...rest] = encodePrompt(text, {}, tokenizer).segments;
    assert.deepEqual(
      [own, rest.length],
      [{ role: 'user', turn: 0, tokens: tokenizer.encode(text, { bare: true }) }, 1],
    );
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

test('a prompt without chat is one segment of text', async () => {
  const { segments } = encodePrompt('Hello', undefined, await withTemplate(CHATML));
  assert.deepEqual(textsOf(segments), [['text', 'Hello']]);
  assert.match(describeLength(segments), /^\d+ tokens$/);
});
