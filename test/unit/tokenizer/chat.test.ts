import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { tokensIn } from '../../../src/decoding/prefix';
import { textOf } from '../../../src/trace/runs';
import { familyFolder } from '../../support/lens';
import { inputError } from '../../support/scratch';
import { assertChatIds, openChanged, tokenizerIn, withFixtureTemplate } from '../../support/tokenizers';

const user = (content) => ({ role: 'user', content });
const system = (content) => ({ role: 'system', content });
const reply = (content, fields = {}) => ({ role: 'assistant', content, ...fields });
const calling = (...given) => ({
  tool_calls: given.map((args) => ({ type: 'function', function: { name: 'rain', arguments: args } })),
});
const TOOLS = [{ type: 'function', function: { name: 'rain' } }];

const withTemplate = (template) => openChanged(familyFolder('qwen3'), { 'chat_template.jinja': template });
const encode = (tokenizer, messages, { tools = undefined, ...options } = {}) =>
  tokenizer.encodeChat({ messages, tools }, { ending: 'closed', ...options });
const textIn = ({ segments }) => textOf(tokensIn(segments));
const turnsIn = ({ segments }) =>
  segments.filter(({ role }) => role !== 'template').map(({ turn, tokens }) => [turn, textOf(tokens)]);

for (const name of ['thinking', 'tools', 'alternating', 'parts']) {
  test(`the ${name} template gives Transformers' ids for whole conversations`, async () => {
    assertChatIds(await withFixtureTemplate(name), name);
  });
}

test("a turn holds its thinking and tool calls with their tags, and old thinking's loss is noted", async () => {
  const chat = encode(await withFixtureTemplate('thinking'), [
    user('A'),
    reply('<think>\nOld\n</think>\n\nB'),
    user('C'),
    reply(null, { reasoning_content: 'Why', ...calling({ n: 1 }, {}) }),
    { role: 'tool', content: 'D' },
    reply(null, calling('{"n":2}')),
    reply('<think>\nNew\n</think>\n\nE'),
    reply('', { reasoning_content: 'Only' }),
  ]);
  const called = (args) => `<tool_call>\n{"name": "rain", "arguments": ${args}}\n</tool_call>`;
  assert.deepEqual(turnsIn(chat), [
    [0, 'A'],
    [1, 'B'],
    [2, 'C'],
    [3, `<think>\nWhy\n</think>\n\n${called('{"n": 1}')}\n${called('{}')}`],
    [4, 'D'],
    [5, called('{"n":2}')],
    [6, '<think>\nNew\n</think>\n\nE'],
    [7, '<think>\nOnly\n</think>\n\n'],
  ]);
  assert.deepEqual(chat.notes, ['The chat template drops the thinking of turn 2 (assistant).']);
});

test("moved tools and a call's name in its result are the template's", async () => {
  const messages = [user('A'), reply(null, calling({ n: 1 })), { role: 'tool', content: 'B' }];
  const chat = encode(await withFixtureTemplate('tools'), messages, { tools: TOOLS });
  assert.deepEqual(turnsIn(chat), [
    [0, 'A'],
    [1, '[CALL]rain n=1[/CALL]'],
    [2, 'B'],
  ]);
  assert.deepEqual(chat.notes, []);
});

test('a system prompt that is merged into the first question keeps its role', async () => {
  const { segments } = encode(await withFixtureTemplate('alternating'), [system('A'), user('B')]);
  assert.deepEqual(
    segments.slice(1, 4).map(({ role, tokens }) => [role, textOf(tokens)]),
    [
      ['system', 'A'],
      ['template', '\n\n'],
      ['user', 'B'],
    ],
  );
});

test("messages are found exactly, even if they are equal, empty or the template's own words", async () => {
  const tokenizer = await withFixtureTemplate('tools');
  const words = fc.constantFrom(
    'user',
    'assistant',
    '<|eot_id|>',
    '<|end_header_id|>',
    '[CALL]',
    '\n\n',
    ' ',
    '😊',
  );
  const message = fc.record({
    role: fc.constantFrom('system', 'user', 'assistant'),
    content: fc.array(words, { maxLength: 4 }).map((some) => some.join('')),
  });
  const property = fc.property(fc.array(message, { minLength: 1, maxLength: 6 }), (messages) => {
    const expected = messages.map(({ content }, turn) => [turn, content.trim()]).filter(([, text]) => text);
    assert.deepEqual(turnsIn(encode(tokenizer, messages)), expected);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test('a long conversation is rendered once', async () => {
  const tokenizer = await withFixtureTemplate('thinking');
  let reads = 0;
  const counted = {
    role: 'user',
    get content() {
      reads++;
      return 'A';
    },
  };
  const readsWith = (count) => {
    reads = 0;
    const rest = Array.from({ length: count }, (_, at) => (at % 2 ? user : reply)('A'));
    assert.equal(turnsIn(encode(tokenizer, [counted, ...rest])).length, count + 1);
    return reads;
  };
  assert.equal(readsWith(400), readsWith(2));
});

test('a reply that is empty, still thinking or only a tool call is left open where the model would go on', async () => {
  const tokenizer = await withFixtureTemplate('thinking');
  const open = (last, thinking?) => encode(tokenizer, [user('A'), last], { ending: 'continue', thinking });
  for (const thinking of [undefined, false]) {
    const asked = encode(tokenizer, [user('A')], { ending: 'reply', thinking });
    for (const content of ['', null, []]) assert.deepEqual(open(reply(content), thinking), asked);
  }
  assert.match(textIn(open(reply('<think>\nSo '))), /assistant\n<think>\nSo $/);
  assert.match(textIn(open(reply(null, calling({})))), /<\/tool_call>$/);
  assert.deepEqual(open(reply('B', calling({}))).notes, [
    'The text of turn 2 (assistant) is continued, so its tool calls are left out.',
  ]);
});

test('the input takes the form that the template reads', async () => {
  const written = async (template, last) =>
    textIn(encode(await withTemplate(`{% for m in messages %}${template}{% endfor %}`), [user('A'), last]));
  assert.equal(await written('{% for part in m.content %}{{ part.text }}{% endfor %}', reply('B')), 'AB');
  assert.equal(
    await written('{{ m.reasoning }}{{ m.content }}', reply('B', { reasoning_content: 'C' })),
    'ACB',
  );
  const addsText =
    "{{ m.content + '' if m.content is not none }}{% if m.content is none %}" +
    "{{ ':' + m.tool_calls[0].function.arguments }}{% endif %}";
  assert.equal(await written(addsText, reply(null, calling({ n: 1 }))), 'A:{"n": 1}');
  const quotes = '{{ m.content }}{{ m.tool_calls[0].function.arguments | tojson if m.tool_calls }}';
  assert.equal(await written(quotes, reply(null, calling('{"n":'))), 'A"{\\"n\\":"');
});

test('the template named tool_use is taken when there are tools', async () => {
  const chat_template = [
    { name: 'default', template: 'plain {{ messages[0].content }}' },
    {
      name: 'tool_use',
      template: '{% for t in tools %}{{ t.function.name }} {% endfor %}{{ messages[0].content }}',
    },
  ];
  const tokenizer = await openChanged(familyFolder('qwen3'), { 'tokenizer_config.json': { chat_template } });
  assert.equal(textIn(encode(tokenizer, [user('A')])), 'plain A');
  assert.equal(textIn(encode(tokenizer, [user('A')], { tools: TOOLS })), 'rain A');
});

test("a typed special token is noted, but not an assistant's <think>", async () => {
  const tokenizer = await tokenizerIn(familyFolder('qwen3'), 'qwen3');
  assert.deepEqual(encode(tokenizer, [user('A'), reply('<think>B</think>C')]).notes, []);
  assert.deepEqual(encode(tokenizer, [user('A'), reply('B<|im_end|>')]).notes, [
    'The model reads <|im_end|> in turn 2 (assistant) as that special token, not as text.',
  ]);
  assert.deepEqual(encode(tokenizer, Array(9).fill(user('<think><|im_end|>'))).notes, [
    'The model reads <think> and <|im_end|> in turn 1 (user), turn 2 (user), turn 3 (user) and 6 more as those special tokens, not as text.',
  ]);
  const tools = [{ function: { name: '<|eot_id|>' } }];
  assert.match(encode(await withFixtureTemplate('tools'), [user('A')], { tools }).notes[0], /in the tools/);
});

test('whatever the template leaves out is noted', async () => {
  const messages = [
    { role: 'developer', content: 'A' },
    reply('B', { reasoning_content: 'C', ...calling({}) }),
    { role: 'tool', content: 'D' },
    user('Too long'),
    user(' '),
  ];
  const tokenizer = await withTemplate(
    "{% for m in messages if m.role != 'tool' %}{{ m.content[:6] }};{% endfor %}",
  );
  assert.deepEqual(encode(tokenizer, messages, { tools: TOOLS, thinking: true }).notes, [
    'The chat template has no developer role, so it gets turn 1 (developer) as system.',
    'The chat template has no thinking mode to turn on.',
    'The chat template leaves out the tools.',
    'The chat template has no place for the reasoning of turn 2 (assistant).',
    'The chat template leaves out the tool calls of turn 2 (assistant).',
    'The chat template leaves out turn 3 (tool).',
    'The chat template leaves out a part of turn 4 (user).',
  ]);
});

test('a refusal names the turn and the way out', async () => {
  const refuses = (tokenizer, messages, pattern, options = {}) =>
    assert.throws(() => encode(tokenizer, messages, options), inputError(pattern));
  const pair = [user('A'), reply('B')];
  const [alternating, gemma] = [
    await withFixtureTemplate('alternating'),
    await tokenizerIn(familyFolder('gemma2'), 'g'),
  ];
  refuses(
    alternating,
    [...pair, ...pair, reply('C'), ...pair],
    /at turn 5 \(assistant\) with "Roles must alternate\."\. Change/,
  );
  refuses(gemma, [system('A'), ...pair], /takes no system prompt.*the first user message/);
  refuses(gemma, [{ role: 'developer', content: 'A' }, user('B')], /takes no system prompt/);
  refuses(gemma, [...pair, system('C')], /at turn 3 \(system\)/);

  const first = await withTemplate('{{ messages[0].content }}{{ tools[0].a.b if tools }}<think>\n');
  refuses(first, pair, /always begins with <think>/, { ending: 'reply', thinking: false });
  refuses(first, pair, /leaves out turn 2 \(assistant\), so it cannot be continued/, { ending: 'continue' });
  refuses(first, pair, /failed on the tools/, { tools: TOOLS });
  refuses(await withTemplate('{% if %}'), pair, /failed with .*Choose another model/);
});

test('a template is described by trying it', async () => {
  const facts = async (opening) => {
    const { thinking, markers } = (await opening).describeTemplate();
    return [thinking, markers.toSorted().join(' ')];
  };
  assert.deepEqual(await facts(withFixtureTemplate('thinking')), [
    true,
    '</think> <think> <|im_end|> <|im_start|>',
  ]);
  assert.deepEqual(await facts(withFixtureTemplate('parts')), [
    false,
    '</s> <s> [/INST] [/THINK] [INST] [THINK]',
  ]);
  assert.deepEqual(await facts(withTemplate('{# enable_thinking <|im_end|> #}<|im_start|>')), [
    false,
    '<|im_start|>',
  ]);
  assert.deepEqual(await facts(withTemplate('{% if')), [false, '']);
  assert.equal((await tokenizerIn(familyFolder('gpt2'), 'gpt2')).describeTemplate(), undefined);

  const other = await withTemplate("{{ messages[0].content }}{{ '<think>' if thinking }}");
  assert.equal(other.describeTemplate()!.thinking, true);
  assert.equal(textIn(encode(other, [user('A')], { thinking: true })), 'A<think>');
});

test('added tokens that steer a model are special, and those that are text are not', async () => {
  const added = ['<｜User｜>', '<own>', '<table>', '    '];
  const tokenizer = await openChanged(familyFolder('qwen3'), {
    'chat_template.jinja': '<own>    {{ messages[0].content }}',
    'tokenizer_config.json': {
      added_tokens_decoder: Object.fromEntries(
        added.map((content, at) => [900 + at, { content, special: false }]),
      ),
    },
  });
  const special = tokenizer
    .encode(`a<|im_end|><think>${added.join('')}`)
    .filter(({ id }) => tokenizer.isSpecial(id));
  assert.equal(textOf(special), '<|im_end|><think><｜User｜><own>');
});

test('a tool that is given as JSON text keeps its floats', async () => {
  const chat = encode(await withTemplate('{{ tools | tojson }}'), [user('A')], {
    tools: ['{"minimum":0.0}'],
  });
  assert.equal(textIn(chat), '[{"minimum": 0.0}]');
});
