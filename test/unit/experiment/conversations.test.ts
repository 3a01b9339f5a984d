// Experiments whose rows are conversations. The messages are model-written.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { stringify } from 'csv-stringify/sync';
import { STAGES } from '../../../src/decoding/catalogue';
import { readExperimentConfig } from '../../../src/experiment/config';
import { planBatches } from '../../../src/experiment/plan';
import { exportResults } from '../../../src/report/experiment/export';
import { sampleResults, writeExperiment } from '../../support/experiments';
import { inputError, scratchFile } from '../../support/scratch';

const user = (content) => ({ role: 'user', content });
const assistant = (content) => ({ role: 'assistant', content });
const ASKED = [user('1+1?'), assistant('2'), user('And 2+3?')];
const MESSAGES = [...ASKED, assistant('5')];
const TOOL = { type: 'function', function: { name: 'add', parameters: { type: 'object' } } };

function configOf(rows, data = {}, changes = {}) {
  const experiment = {
    chat: undefined,
    metrics: ['diversity'],
    ...changes,
    data: { prompt: undefined, answer: undefined, ...data },
  };
  return readExperimentConfig(writeExperiment(experiment, { rows }).file, { stages: STAGES });
}

const filesOf = (config) =>
  planBatches(config, { models: ['r'], evaluators: [] }).map(({ files }) => files.samples);

test("a last assistant message is held out as the reference, and the row's tools are kept", async () => {
  const rows = [
    { log: MESSAGES, tools: [TOOL], own: 'Five' },
    { log: MESSAGES, tools: null, own: 'V' },
  ];
  const config = await configOf(rows, { messages: 'log', answer: 'log.-1.content' });
  assert.deepEqual(config.rows[0], {
    prompt: '1+1?\n\n2\n\nAnd 2+3?\n\n',
    conversation: { messages: ASKED, tools: [TOOL] },
    reference: '5',
    answer: '5',
  });
  assert.deepEqual(config.rows[1].conversation, { messages: ASKED });
  assert.deepEqual([config.settings.chat, config.warnings], [{}, []]);
  assert.equal(planBatches(config, { models: ['r'], evaluators: [] })[0].strategy, null);

  const [named] = (await configOf(rows, { messages: 'log', reference: 'own' })).rows;
  assert.deepEqual([named.reference, named.conversation.messages], ['Five', ASKED]);
});

test('the column is found by its name or its cells, as a list or as text, in any format', async () => {
  const json = JSON.stringify(MESSAGES);
  const shareGpt = MESSAGES.map(({ role, content }) => ({
    from: role === 'user' ? 'human' : 'gpt',
    value: content,
  }));
  const table = (name, cell) => ({
    file: scratchFile(
      'a.csv',
      stringify([
        ['id', name],
        [1, cell],
      ]),
    ),
  });
  for (const [column, rows, data] of [
    ['messages', [{ messages: MESSAGES }]],
    ['messages', [{ messages: json }, { messages: json }]],
    ['conversations', [{ conversations: shareGpt }, { conversations: shareGpt }]],
    ['prompt', [{ prompt: MESSAGES }, { prompt: MESSAGES }]],
    ['log', [{ log: json }, { log: json }], { prompt: 'log' }],
    ['body.messages', [{ body: { messages: MESSAGES } }], { messages: 'body.messages' }],
    ['messages', [], table('messages', json)],
    ['messages', [], table('messages', json.replaceAll('"', "'").replaceAll('},{', '}\n {'))],
  ]) {
    const config = await configOf(rows, data);
    const { messages, prompt } = config.settings.data;
    assert.deepEqual([messages, prompt], [column, undefined]);
    assert.deepEqual([config.rows[0].conversation, config.rows[0].reference], [{ messages: ASKED }, '5']);
  }
  const { rows } = await configOf([{ prompt: 'Hello', messages: MESSAGES }]);
  assert.deepEqual(rows, [{ prompt: 'Hello' }]);
});

test('a template goes around the last user message, and one that quotes a log is warned of', async () => {
  const template = { template: '{prompt} In {unit}.' };
  const { rows } = await configOf([{ messages: MESSAGES, unit: 'digits' }], {}, template);
  assert.deepEqual(rows[0].conversation.messages, ASKED.with(2, user('And 2+3? In digits.')));
  const quoting = await configOf([{ prompt: JSON.stringify(MESSAGES), unit: 'short' }], {}, template);
  assert.equal(quoting.rows[0].conversation, undefined);
  assert.match(quoting.warnings.join(), /"prompt" holds messages, and the template sends them as raw JSON/);
});

test('a fault names the row and the turn', async () => {
  for (const [messages, message, changes] of [
    [[user('a'), { role: 'oracle', content: 'b' }], /line 2: Turn 2 has the unknown role "oracle"/],
    [[user(7)], /line 2: Turn 1 \(user\) has a number as its "content"/],
    [null, /line 2: "messages" has no value/],
    ['Hello', /line 2: "messages" holds text, not messages/],
    ['[{"role": "user"', /line 2: The field "messages" is text that is not valid JSON/],
    [[assistant('a')], /line 2: "messages" has only the assistant's messages/],
    [
      ASKED,
      /mauve needs human text, and .*line 2 does not end in an assistant's text/,
      { metrics: ['mauve'] },
    ],
  ])
    await assert.rejects(configOf([{ messages: MESSAGES }, { messages }], {}, changes), inputError(message));
  await assert.rejects(
    configOf([], { prompt: 'a', messages: 'b' }),
    inputError(/both "prompt" and "messages"/),
  );
  await assert.rejects(configOf([{ messages: 'Hello' }]), inputError(/has no column "prompt"/));
});

test('a missing reference and a gold answer that the model is shown are warned of', async () => {
  const mixed = await configOf([{ messages: MESSAGES }, { messages: ASKED }], {
    answer: 'messages.1.content',
  });
  assert.match(mixed.warnings[0], /1 of 2 conversations do not end in an assistant's text.*line 2/);
  assert.match(mixed.warnings[1], /line 1: the gold answer is a message that the model is shown/);
  assert.ok(planBatches(mixed, { models: ['r'], evaluators: [] }).every(({ strategy }) => strategy !== null));
});

test('batches are named after the roles and the tools too', async () => {
  const files = await Promise.all(
    [{ messages: ASKED }, { messages: ASKED, tools: [TOOL] }, { messages: ASKED.with(1, user('2')) }].map(
      async (row) => filesOf(await configOf([row]))[0],
    ),
  );
  assert.equal(new Set(files).size, 3);
});

test('the report shows each turn by its role, as text', () => {
  const results = sampleResults();
  const call = { role: 'assistant', tool_calls: [{ function: { name: 'add', arguments: { a: 1 } } }] };
  results.settings.chat = { system: 'Be brief.' };
  results.rows[0].conversation = { messages: [user('<b>1</b>'), call, user('Next')], tools: [TOOL] };
  const page = exportResults(results, 'html');
  const turns = [
    ...page.matchAll(/<small>(tools|system|user|assistant)<\/small>\s*<p class="text">(.*?)<\/p>/g),
  ];
  assert.deepEqual(
    turns.map(
      ([, role, text]) =>
        `${role}: ${text
          .replace(/&quot;|&#34;/g, '"')
          .replace(/&lt;|&#60;/g, '(')
          .replace(/&gt;|&#62;/g, ')')}`,
    ),
    ['tools: add', 'system: Be brief.', 'user: (b)1(/b)', 'assistant: add({"a":1})', 'user: Next'],
  );
  assert.match(page, /<summary>1\. Next<\/summary>/);
});

test('a row may be a bare list of messages, in JSON Lines or in a JSON list', async () => {
  const rows = [MESSAGES, [user('3+4?'), assistant('7')]];
  for (const file of [
    scratchFile('a.jsonl', rows.map((row) => JSON.stringify(row)).join('\n')),
    scratchFile('a.json', JSON.stringify(rows, null, 2)),
  ]) {
    const config = await configOf([], { file, answer: 'messages.-1.content' });
    assert.deepEqual(
      config.rows.map(({ conversation, answer }) => [conversation.messages, answer]),
      [
        [ASKED, '5'],
        [[user('3+4?')], '7'],
      ],
    );
  }
});

test("a row's tools and calls keep their floats, as a template prints them in Transformers", async () => {
  const [tool, values] = ['{"name": "f", "minimum": 0.0}', '{"x": 1.0}'];
  const messages = `[{"role":"assistant","tool_calls":[{"name":"f","arguments":${values}}]},{"role":"tool","content":"2"}]`;
  const row = `{"messages":${messages},"tools":[${tool}]}`;
  for (const file of [
    scratchFile('a.jsonl', `${row}\n${row}`),
    scratchFile('a.json', `[\n${row}\n]`),
    scratchFile('a.json', row),
    scratchFile(
      'a.csv',
      stringify([
        ['messages', 'tools'],
        [messages, `[${tool}]`],
      ]),
    ),
  ]) {
    const { tools, messages: read } = (await configOf([], { file })).rows.at(-1).conversation;
    assert.deepEqual([tools, read[0].tool_calls[0].function.arguments], [[tool], values]);
  }
});
