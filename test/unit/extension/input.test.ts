import assert from 'node:assert/strict';
import { test } from 'node:test';
import { chooseInput } from '../../../src/extension/commands/choose-input';
import { inputChoiceOf } from '../../../src/extension/commands/input-words';
import { textForFile } from '../../../src/extension/commands/text-for-file';
import { improbablePositions } from '../../../src/extension/editor/improbable';
import { OpenTrace, profileSchema } from '../../../src/extension/traces/open-trace';
import { runOf, traceOf, words } from '../../support/traces';

const template = { thinking: false, markers: ['<|im_start|>', '<|im_end|>'] };

test('each kind of text is taken as the manual says, and the label says so', () => {
  const cases: [object, boolean, string, string?][] = [
    [{ language: 'markdown' }, true, 'Chat message', 'Send as raw text'],
    [{ template: undefined }, false, 'Raw text, continued'],
    [{ language: 'python' }, false, 'Source code, continued', 'Send as a chat message'],
    [{ language: 'python', setting: 'on' }, true, 'Chat message', 'Send as raw text'],
    [{ language: 'python', setting: 'off', asked: true }, true, 'Chat message', 'Send as raw text'],
    [{ text: '\n<|im_start|>user', setting: 'on' }, false, 'Already templated', 'Send as a chat message'],
    [{ text: 'What is <|im_start|>?' }, true, 'Chat message', 'Send as raw text'],
    [{ text: '<s>[INST] Hi' }, false, 'Already templated, for Mistral or Llama 2', 'Send as a chat message'],
    [{ text: '<s>struck</s> out' }, true, 'Chat message', 'Send as raw text'],
    [{ purpose: 'analyze', setting: 'on' }, false, 'Raw text', 'Read as a chat message'],
    [{ kind: 'log', language: 'json' }, true, 'Chat log, row 2 of 3', 'Read as raw text'],
    [{ kind: 'log', setting: 'off' }, false, 'Chat log, read as raw text', 'Read as a chat log'],
    [{ kind: 'log', template: undefined }, false, 'Chat log, read as raw text', 'Use SmolLM2-135M-Instruct'],
    [{ kind: 'messages', setting: 'off' }, true, 'Conversation'],
  ];
  for (const [given, chat, label, other] of cases) {
    const facts = { purpose: 'generate', text: 'Hi', setting: 'auto', template, ...given } as const;
    const input = chooseInput(facts);
    const log = input.kind === 'log' ? { text: '', row: 2, rows: 3 } : undefined;
    const choice = inputChoiceOf(input, log, { strategy: facts.purpose === 'generate' ? 'greedy' : null });
    assert.deepEqual([input.chat, choice.label, choice.other], [chat, label, other], JSON.stringify(given));
  }
});

test("a profile from before inputs were recorded still loads, and its chat's reply is applied", () => {
  const profile = profileSchema.parse({ ...OpenTrace.newProfile('old'), prompt: { text: 'Hi', chat: true } });
  const open = new OpenTrace(profile, 'panel', () => {});
  open.replace(traceOf([runOf('r1', [...words('<user> Hi <assistant>', 'prompt'), ...words('Good day')])]));
  assert.equal(textForFile(open, open.findRun('r1')), 'Hi\nGood day');
});

test('a follow-up is applied a turn to a line, without the template or the system prompt', () => {
  const profile = { ...OpenTrace.newProfile('chat'), prompt: { text: 'Hi', chat: true } };
  const open = new OpenTrace(profile, 'panel', () => {});
  const roles = ['system', 'user', 'assistant', 'user'];
  const messages = ['Be kind', 'Hi', 'Good day', 'Why?'].map((content, turn) => ({
    role: roles[turn],
    content,
  }));
  const tokens = (text, turn) => [
    ...words('<template>', 'prompt', { role: 'template' }),
    ...words(text, 'generated', { role: 'assistant', turn }),
  ];
  open.replace(
    traceOf([
      runOf('r1', tokens('Good day', 2), { conversation: { messages: messages.slice(0, 2) } }),
      runOf('r2', tokens('It is sunny', 4), { parent: 'r1', start: 3, conversation: { messages } }),
    ]),
  );
  assert.equal(textForFile(open, open.findRun('r2')), 'Hi\nGood day\nWhy?\nIt is sunny');
});

test('the improbable tokens are the five that the model least expected, outside the context', () => {
  const token = (logprob, entropy, more = {}) => ({
    id: 1,
    text: 'x',
    origin: 'prompt',
    role: 'assistant',
    logprob,
    entropy,
    ...more,
  });
  const names = Array.from({ length: 12 }, (_, index) => token(-9 - index / 10, 7));
  const passedOver = [
    token(-20, 0, { role: 'template' }),
    token(-20, 0, { role: 'user' }),
    token(-20, 0, { text: '\n' }),
    token(-4, 0),
  ];
  const tokens = [...passedOver, ...names, token(-6, 0.1)];
  const trace = traceOf([runOf('r1', tokens, { strategy: null })]);
  assert.deepEqual(improbablePositions(trace, tokens), [12, 13, 14, 15, 16]);
  assert.deepEqual(improbablePositions(trace, [...passedOver, token(-1, 0)]), []);
  // One in a million is visited even where the model was unsure.
  assert.deepEqual(improbablePositions(trace, [...tokens, token(-14, 10)]), [12, 13, 14, 15, 16, 17]);
});
