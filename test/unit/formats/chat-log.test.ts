// Reading chat logs. The messages are model-written.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { readConversation } from '../../../src/formats/chat-log/conversation';
import { parseChatLog } from '../../../src/formats/chat-log/parse';
import { looksLikeChatLog } from '../../../src/formats/chat-log/rows';
import { conversationSchema } from '../../../src/formats/trace-schema';
import { inputError } from '../../support/scratch';

const user = (content) => ({ role: 'user', content });
const assistant = (content) => ({ role: 'assistant', content });
const json = (value, indent?) => JSON.stringify(value, null, indent);
const TURNS = [user('Hi'), assistant('Hello')];
const ADD = { name: 'add', parameters: { type: 'object', properties: { a: { default: null }, b: {} } } };
const TOOL = { type: 'function', function: ADD };
const CALL = { type: 'function', function: { name: 'add', arguments: { a: 1 } } };

const stringsOf = (text, choice?) =>
  parseChatLog(text, choice).strings.map(({ turn, start, end }) => [
    turn,
    JSON.parse(`"${text.slice(start, end)}"`),
  ]);

test('every wrapper gives the same messages', () => {
  const shareGpt = [
    { from: 'human', value: 'Hi' },
    { from: 'gpt', value: 'Hello' },
  ];
  for (const text of [
    json(TURNS),
    `\uFEFF\r\n${json(TURNS, 2).replaceAll('\n', '\r\n')}\r\n\r\n`,
    `[\n${TURNS.map((turn) => json(turn)).join(',\n')}\n]`,
    TURNS.map((turn) => json(turn)).join('\n'),
    json({ model: 'm', temperature: 0, messages: TURNS, tools: [], system: null }, 1),
    `{"messages":\n${json(TURNS)}\n}`,
    json({ messages: json(TURNS), tools: '' }),
    json({ custom_id: '1', body: { messages: TURNS } }),
    json({ id: 1, conversations: shareGpt, system: '' }),
    json({ conversation: TURNS }),
    json(shareGpt),
    json(TURNS.map((turn) => ({ ...turn, name: null, tool_calls: [], refusal: null, reasoning: null }))),
  ]) {
    const { conversation, row, rows } = parseChatLog(text);
    assert.deepEqual(
      [conversation, row, rows, looksLikeChatLog(text)],
      [{ messages: TURNS }, 1, 1, true],
      text,
    );
  }
});

test("OpenAI's variants of a message become one shape, and unknown fields stay", () => {
  const text = (words) => ({ type: 'text', text: words });
  const thought = { ...assistant('b'), reasoning_content: 'a' };
  for (const [given, expected] of [
    [user([{ type: 'input_text', text: 'a', image_url: null }, 'b']), user([text('a'), text('b')])],
    [assistant([{ type: 'refusal', refusal: 'No' }]), assistant([text('No')])],
    [{ ...assistant(null), refusal: 'No' }, assistant('No')],
    [{ ...assistant('b'), thinking: 'a' }, thought],
    [{ ...assistant('b'), reasoning: 'a', reasoning_content: 'a' }, thought],
    [assistant([{ type: 'thinking', thinking: 'a' }, text('b')]), { ...thought, content: [text('b')] }],
    [
      { ...assistant(null), tool_calls: [CALL] },
      { ...assistant(null), tool_calls: [CALL] },
    ],
    [
      { ...assistant(''), tool_calls: json([CALL]) },
      { ...assistant(''), tool_calls: [CALL] },
    ],
    [
      { role: 'assistant', function_call: CALL.function },
      { role: 'assistant', tool_calls: [CALL] },
    ],
    [
      { role: 'function', name: 'add', content: '1' },
      { role: 'tool', name: 'add', content: '1' },
    ],
    [
      { role: 'tool', tool_call_id: 7, content: '1' },
      { role: 'tool', tool_call_id: '7', content: '1' },
    ],
    [
      { role: 'User', content: 'a', weight: 0n },
      { ...user('a'), weight: 0 },
    ],
  ])
    assert.deepEqual(readConversation([given]).messages, [expected]);
});

test('tools are read from each of their shapes, without the nulls that a typed column adds', () => {
  for (const fields of [{ tools: [TOOL] }, { tools: json([TOOL]) }, { tools: null, functions: [ADD] }])
    assert.deepEqual(readConversation({ messages: TURNS, ...fields }).tools, [TOOL]);
  const filled = structuredClone(TOOL);
  Object.assign(filled.function.parameters.properties, { city: null });
  const call = { function: { name: 'add', arguments: { a: 1, b: null, city: null } } };
  const { messages, tools } = readConversation({
    messages: [{ role: 'assistant', tool_calls: [call] }],
    tools: [filled],
  });
  assert.deepEqual([messages[0].tool_calls[0].function.arguments, tools], [{ a: 1, b: null }, [TOOL]]);
});

test("ShareGPT's system prompt, calls and observations become OpenAI's", () => {
  const conversations = [
    { from: 'human', value: 'Add' },
    { from: 'function_call', value: json(CALL.function) },
    { from: 'observation', value: '1' },
  ];
  const text = json({ conversations, system: 'Be brief', tools: json([ADD]) });
  assert.deepEqual(parseChatLog(text).conversation, {
    messages: [
      { role: 'system', content: 'Be brief' },
      user('Add'),
      { ...assistant(''), tool_calls: [CALL] },
      { role: 'tool', content: '1' },
    ],
    tools: [TOOL],
  });
  assert.deepEqual(stringsOf(text), [
    [0, 'Be brief'],
    [1, 'Add'],
    [2, json(CALL.function)],
    [3, '1'],
  ]);
});

test('a request says whether the model was to think', () => {
  const thinkingOf = (fields) => parseChatLog(json({ messages: TURNS, ...fields })).thinking;
  assert.deepEqual(
    [{}, { thinking: true }, { chat_template_kwargs: { enable_thinking: false } }, { thinking: {} }].map(
      thinkingOf,
    ),
    [undefined, true, false, undefined],
  );
});

test('a row is chosen by its number or by a place in it, and the others may be broken', () => {
  const rows = ['a', 'b', 'c'].map((words) => json({ messages: [user(`say "${words}" ]}`)] }));
  const broken = '{"messages": [{"role" "user"}]}';
  for (const [text, count] of [
    [`${rows.join('\r\n\r\n')}\r\n`, 3],
    [[broken, ...rows.slice(1), '{"messages": [{"ro'].join('\n'), 4],
    [rows.join('\r'), 3],
    [`[${rows.join(',')}]`, 3],
    [`[\n${[broken, ...rows.slice(1)].join(',\n')},\n{"messages": [{"ro`, 4],
    [
      json(
        rows.map((row) => JSON.parse(row).messages),
        2,
      ),
      3,
    ],
  ]) {
    const offset = text.indexOf('\\"b');
    for (const choice of [{ row: 2 }, { offset }]) {
      const log = parseChatLog(text, choice);
      assert.deepEqual([log.row, log.rows, stringsOf(text, choice)], [2, count, [[0, 'say "b" ]}']]], text);
    }
    assert.ok(looksLikeChatLog(text));
    assert.throws(
      () => parseChatLog(text, { row: 5 }),
      inputError(new RegExp(`no row 5.*from 1 to ${count}`)),
    );
  }
  assert.equal(parseChatLog(rows.join('\n')).row, 1);
});

test('the strings come in the order in which a template writes them', () => {
  const calls = [
    { function: { arguments: { at: ['x', 2] }, name: 'f' } },
    { function: { name: 'g', arguments: '{"y":1}' } },
  ];
  const reply = {
    tool_calls: calls,
    content: [{ type: 'text', text: 'b' }],
    role: 'assistant',
    reasoning: 'a',
  };
  assert.deepEqual(
    stringsOf(json([reply])).map(([, text]) => text),
    ['a', 'b', 'f', 'x', 'g', '{"y":1}'],
  );
  assert.deepEqual(stringsOf('[{"role": "user", "content": "old", "content": "n\\u0065w"}]'), [[0, 'new']]);
  assert.deepEqual(stringsOf(json({ messages: json(TURNS) })), []);
});

test('a fault names the row, the line and the turn', () => {
  const second = (message) => json([user('a'), message]);
  for (const [text, message] of [
    [' \n', /is empty/],
    ['[]', /has no messages/],
    ['{"prompt": "a"}', /has no "messages"/],
    [json(user('a')), /one message.*Put it in a list/],
    [json({ messages: 3 }), /"messages" is a number/],
    [json({ messages: TURNS, tools: [3] }), /^Tool 1 is a number/],
    [json({ messages: "[{'role': 'user'}]" }), /json\.dumps/],
    [readFileSync('test/fixtures/formats/v1.trace.json', 'utf8'), /^This is a trace.*show TRACE --messages/],
    [`[${json(user('a'))}, ]`, /no comma after the last item/],
    ["[{'role': 'user'}]", /Turn 1 is not valid JSON.*double quotes/],
    [second('a'), /^Turn 2 is text/],
    [second({ content: 'a' }), /^Turn 2 has no "role"/],
    [second({ role: 'wiz\nard', content: 'a' }), /^Turn 2 has the unknown role "wiz\\nard". Use system, /],
    [second(user(null)), /^Turn 2 \(user\) has no "content"/],
    [second(assistant(null)), /^Turn 2 \(assistant\) has no "content"/],
    [second(user({ text: 'a' })), /^Turn 2 \(user\) has an object as its "content"/],
    [second(user(['a', { type: 'input_audio' }])), /^Turn 2 \(user\), part 2, has the type "input_audio"/],
    [
      second({ role: 'assistant', tool_calls: [{}] }),
      /^Turn 2 \(assistant\), tool call 1, names no function/,
    ],
    [second({ ...user('a'), deep: JSON.parse('['.repeat(200) + ']'.repeat(200)) }), /^Turn 2 is nested more/],
    [json([user('a'), user(1)], 1), /^Line 8: Turn 2 \(user\) has a number/],
    [`${json(TURNS)}\n\n${second(user(1))}`, /^Row 2, line 3: Turn 2 \(user\)/],
    [
      `{"messages": [\n${json(user('a'))},\n{"role": "user" "content": "b"}]}`,
      /^Line 3: Turn 2 is not valid JSON at column 17: a comma/,
    ],
    [`[${json(user('a'))}, {"role": "user", "content": "b`, /^Turn 2 is not valid JSON.*not closed/],
    [`[${json(user('a'))}, ${'['.repeat(100_000)}`, /not valid JSON/],
  ])
    assert.throws(() => parseChatLog(text, { offset: text.length }), inputError(message));
  const cycle = user('a');
  assert.throws(() => readConversation([Object.assign(cycle, { cycle })]), inputError(/^Turn 1 is nested/));
});

test('a malformed log looks like one, and other JSON, prose and code do not', () => {
  for (const text of [
    '[{"role": "wizard", "content": "a"}]',
    '{"messages": [{"role": "user"}]}',
    '{"messages": [{"role": "user" "content": "cut of',
    '{"conversations": [{"from": "narrator", "value": "a"}]}',
  ])
    assert.ok(looksLikeChatLog(text), text);
  for (const text of [
    '',
    '[{"name": "Ada", "role": "user"}]',
    '[{"from": "a", "to": "b", "value": "3"}]',
    '{"messages": ["Saved", "Done"]}',
    '[{"filePath": "a.js", "messages": []}]',
    '{"question": "a"}\n{"question": "b"}',
    `messages = ${json(TURNS)}`,
    `[1] A log is ${json(TURNS)}.`,
    readFileSync('package.json', 'utf8'),
    readFileSync('test/fixtures/formats/v1.trace.json', 'utf8'),
  ])
    assert.ok(!looksLikeChatLog(text), text.slice(0, 60));
});

test('whatever is read can be stored in a trace, and reads back as itself', () => {
  const any = fc.jsonValue({ maxDepth: 2 });
  const mostly = (usual) => fc.oneof({ arbitrary: usual, weight: 8 }, any);
  const some = (fields) => fc.record(fields, { requiredKeys: Object.keys(fields).slice(0, 2) });
  const text = mostly(fc.string({ unit: 'binary', maxLength: 5 }));
  const called = some({ name: text, arguments: mostly(fc.dictionary(fc.string(), any, { maxKeys: 2 })) });
  const part = some({ type: mostly(fc.constantFrom('text', 'thinking')), text });
  const message = some({
    role: mostly(fc.constantFrom('user', 'assistant', 'function', 'gpt')),
    content: fc.oneof(text, fc.array(part, { maxLength: 2 })),
    ...{
      reasoning_content: text,
      thinking: text,
      name: text,
      tool_call_id: text,
      function_call: mostly(called),
    },
    tool_calls: mostly(
      fc.array(some({ function: called, id: text, type: mostly(fc.constant('function')) }), { maxLength: 2 }),
    ),
  });
  const log = some({
    messages: fc.array(message, { minLength: 1, maxLength: 2 }),
    system: text,
    tools: mostly(fc.constant([TOOL])),
  });
  let read = 0;
  const holds = (value) => {
    const source = json(value, 1);
    let conversation;
    try {
      ({ conversation } = parseChatLog(source));
    } catch (error) {
      return inputError(/\.$/)(error);
    }
    read++;
    conversationSchema.parse(conversation);
    assert.deepEqual(parseChatLog(json(conversation)).conversation, conversation);
    for (const [turn, string] of stringsOf(source))
      assert.ok(json(conversation.messages[turn]).includes(json(string).slice(1, -1)));
  };
  fc.assert(fc.property(log, holds), { seed: 1, numRuns: 1500 });
  assert.ok(read > 200, `only ${read} were valid`);
});

test('a tool or arguments that JavaScript would read otherwise than Python are kept as JSON text', () => {
  const call = (values) => `{"function":{"name":"f","arguments":${values}}}`;
  const { conversation } = parseChatLog(`{
    "tools": [{"name":"f","minimum":0.0}, {"name":"g","minimum":0.5}],
    "messages": [{"role":"assistant","tool_calls":[
      ${['{"b":1.50,"2":2e0}', '{"id":12345678901234567890,"s":"\\u00e9,"}', '{"n":1,"s":"1.0"}'].map(call)}
    ]}]
  }`);
  // As Python's json.dumps(json.loads(text), ensure_ascii=False) writes them.
  assert.deepEqual(conversation.tools, ['{"name": "f", "minimum": 0.0}', { name: 'g', minimum: 0.5 }]);
  assert.deepEqual(
    conversation.messages[0].tool_calls.map((made) => made.function.arguments),
    ['{"b": 1.5, "2": 2.0}', '{"id": 12345678901234567890, "s": "é,"}', { n: 1, s: '1.0' }],
  );
  assert.deepEqual(
    parseChatLog(JSON.stringify(conversationSchema.parse(conversation))).conversation,
    conversation,
  );
});

test('floats are kept beside a null argument, with an exponent, and in messages that are JSON text', () => {
  const messages = `[{"role":"assistant","tool_calls":[{"name":"f","arguments":{"a":1.0,"b":0.00001,"c":1e16,"d":null}}]}]`;
  for (const log of [messages, JSON.stringify({ messages })]) {
    const [{ tool_calls: calls }] = parseChatLog(log).conversation.messages;
    // As Python's json.dumps writes it.
    assert.equal(calls[0].function.arguments, '{"a": 1.0, "b": 1e-05, "c": 1e+16, "d": null}');
  }
});
