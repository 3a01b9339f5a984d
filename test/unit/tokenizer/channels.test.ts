// Models that do not mark their thinking with one token each for <think> and </think>. The texts are model-written.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { tokensIn } from '../../../src/decoding/prefix';
import { closesThinking, phaseOf, thinkingField } from '../../../src/decoding/thinking';
import { replyOf } from '../../../src/evaluation/grading/reply';
import { editableTurn, withFollowUp } from '../../../src/panel/turn-edits';
import { conversationOf } from '../../../src/trace/conversation';
import { textOf } from '../../../src/trace/runs';
import { familyFolder } from '../../support/lens';
import { openChanged, tokenizerIn } from '../../support/tokenizers';
import { runOf, traceOf } from '../../support/traces';

const ASK = { role: 'user', content: 'Sum?' };
const FORMATS = {
  'gpt-oss': {
    open: '<|channel|>analysis<|message|>',
    close: '<|end|><|start|>assistant<|channel|>final<|message|>',
    marked: '<|message|>Maybe 3<|end|>',
    earlier: '<|start|>assistant<|channel|>final<|message|>It is 4<|end|><|start|>user',
  },
  gemma4: {
    open: '<|channel>thought\n',
    close: '\n<channel|>',
    marked: '<|channel>thought\nMaybe 3\n<channel|>',
    earlier: '<|turn>model\nIt is 4<turn|>\n<|turn>user',
  },
};

const encode = (tokenizer, messages, ending = 'reply', thinking?) =>
  tokenizer.encodeChat({ messages }, { ending, thinking });
const textIn = ({ segments }) => textOf(tokensIn(segments));
const idsOf = (tokens) => tokens.map(({ id }) => id);

/** A run in which the model answered ASK with this text, and then perhaps with its end token. */
function generated(tokenizer, text: string, ends = true) {
  const prompt = encode(tokenizer, [ASK]).segments.flatMap(({ tokens, ...place }) =>
    tokens.map((token) => ({ ...token, ...place, origin: 'prompt' })),
  );
  const reply = [
    ...tokenizer.encode(text, { bare: true }),
    ...(ends ? [{ id: tokenizer.endTokens[0], text: '' }] : []),
  ];
  const ids = idsOf([...prompt, ...reply]);
  const phaseAt = (at) => phaseOf(ids.slice(0, prompt.length + at), tokenizer);
  const tokens = [
    ...prompt,
    ...reply.map((token, at) => ({
      ...token,
      origin: 'generated',
      role: 'assistant',
      turn: 1,
      ...thinkingField(phaseAt(at), phaseAt(at + 1)),
    })),
  ];
  const run = runOf('r1', tokens, { conversation: { messages: [ASK] } });
  const thought = textOf(tokens.filter(({ thinking }) => thinking));
  return { tokens, thought, phase: phaseOf(ids, tokenizer), chat: conversationOf(traceOf([run]), run) };
}

for (const [family, { open, close, marked, earlier }] of Object.entries(FORMATS)) {
  describe(`${family}'s channels`, () => {
    const opening = tokenizerIn(familyFolder(family), family);
    const [begun, whole] = [`${open}Maybe 3`, `${open}Maybe 3${close}It is 4`];

    test('mark the thinking, and each reply begins anew', async () => {
      const tokenizer = await opening;
      const { thought, phase, chat } = generated(tokenizer, whole, false);
      assert.deepEqual([thought, phase], [marked, 'answer']);
      assert.equal(generated(tokenizer, begun, false).phase, 'thinking');
      const next = encode(tokenizer, withFollowUp(chat, 'Sure?').messages);
      assert.equal(phaseOf(idsOf(tokensIn(next.segments)), tokenizer), 'opening');
    });

    test('are read back as reasoning and content, and a follow-up drops the reasoning', async () => {
      const tokenizer = await opening;
      const { chat, tokens } = generated(tokenizer, whole);
      assert.deepEqual(chat.messages[1], {
        role: 'assistant',
        content: 'It is 4',
        reasoning_content: 'Maybe 3',
      });
      const next = encode(tokenizer, withFollowUp(chat, 'Sure?').messages);
      assert.ok(textIn(next).includes(earlier));
      assert.deepEqual(next.notes, ['The chat template drops the thinking of turn 2 (assistant).']);

      const edited = editableTurn(chat, 1, tokens);
      assert.deepEqual(edited, { role: 'assistant', content: whole });
      assert.deepEqual(encode(tokenizer, [ASK, edited, { role: 'user', content: 'Sure?' }]), next);
    });

    test('are continued from any token, exactly as the model wrote them', async () => {
      const tokenizer = await opening;
      const reply = tokenizer.encode(whole, { bare: true });
      for (let length = 1; length <= reply.length; length++) {
        const content = textOf(reply.slice(0, length));
        const chat = encode(tokenizer, [ASK, { role: 'assistant', content }], 'continue');
        assert.equal(textIn(chat), textIn(encode(tokenizer, [ASK])) + content);
        assert.equal(textOf(chat.segments.at(-1).tokens), content);
        assert.deepEqual([chat.segments.at(-1).turn, chat.notes], [1, []]);
      }
      assert.equal(generated(tokenizer, begun, false).chat.messages[1].content, begun);
    });

    test('keep the thinking from the grader', () => {
      assert.deepEqual(replyOf(whole), { text: 'It is 4', offset: whole.indexOf('It is') });
      assert.equal(replyOf(begun).text, '');
    });
  });
}

test('a call in the commentary channel is read back as a tool call, once it has ended', async () => {
  const tokenizer = await tokenizerIn(familyFolder('gpt-oss'), 'gpt-oss');
  const call = { type: 'function', function: { name: 'add', arguments: '{"a":1}' } };
  for (const header of [
    '<|channel|>commentary to=functions.add json',
    ' to=functions.add<|channel|>commentary',
  ]) {
    const text = `${FORMATS['gpt-oss'].open}Ask<|end|><|start|>assistant${header}<|message|>{"a":1}`;
    const expected = { role: 'assistant', content: '', reasoning_content: 'Ask', tool_calls: [call] };
    assert.deepEqual(generated(tokenizer, text).chat.messages[1], expected);
    assert.equal(generated(tokenizer, text, false).chat.messages[1].content, text);
  }
});

test("gpt-oss's thinking is always on", async () => {
  const tokenizer = await tokenizerIn(familyFolder('gpt-oss'), 'gpt-oss');
  assert.deepEqual(encode(tokenizer, [ASK], 'reply', true).notes, []);
  assert.deepEqual(encode(tokenizer, [ASK], 'reply', false).notes, [
    'The chat template cannot turn thinking off.',
  ]);
});

test("a reply's own channel takes the place of the empty one in Gemma 4's prompt", async () => {
  const template = '{{ messages[0].content }}<|turn>model\n<|channel>thought\n<channel|>';
  const tokenizer = await openChanged(familyFolder('gemma4'), { 'chat_template.jinja': template });
  const chat = encode(tokenizer, [ASK, { role: 'assistant', content: '<|channel>thought\nSo' }], 'continue');
  assert.equal(textIn(chat), 'Sum?<|turn>model\n<|channel>thought\nSo');
});

test('<think> in several tokens counts, but only for a model whose template names it', async () => {
  const folder = familyFolder('olmo3');
  const tokenizer = await openChanged(folder, { 'chat_template.jinja': '{{ messages[0].content }}<think>' });
  const { thought, phase, tokens } = generated(tokenizer, '1 > 0.</think> So 2 > 1', false);
  assert.deepEqual([thought, phase], ['1 > 0.</think>', 'answer']);
  const answer = tokens.findLastIndex(({ thinking }) => thinking) + 1;
  const closesFrom = (start) => closesThinking(idsOf(tokens), start, tokenizer);
  assert.deepEqual([answer - 1, answer].map(closesFrom), [true, false]);
  assert.equal(generated(await tokenizerIn(folder, 'plain'), '<think>So', false).thought, '');
});
