import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { placesInLog } from '../../../src/extension/chat-log/places';
import { rangesOfSpan, spanOver } from '../../../src/extension/editor/token-places';
import { parseChatLog } from '../../../src/formats/chat-log/parse';
import { withFixtureTemplate } from '../../support/tokenizers';
import { spelledText } from './spelling';

const template = (text: string) => ({ text, origin: 'prompt' as const });
const turnOf = (turn: number, texts: string[], origin = 'prompt') =>
  texts.map((text) => ({ text, origin, turn }));

/** The source with each token's characters in brackets. */
function bracketed(value: unknown, tokens, conversation?): string {
  const source = JSON.stringify(value);
  return placesInLog(source, conversation ?? parseChatLog(source).conversation, tokens).reduceRight(
    (text, { start, end }) => `${text.slice(0, start)}‹${text.slice(start, end)}›${text.slice(end)}`,
    source,
  );
}

test('every token stands on the very escapes that spell it, whether or not the template trims', () => {
  const message = fc.record({
    parts: fc.array(spelledText, { minLength: 1, maxLength: 2 }),
    step: fc.integer({ min: 1, max: 4 }),
  });
  const property = fc.property(
    fc.array(message, { minLength: 1, maxLength: 3 }),
    fc.boolean(),
    (messages, trims) => {
      let source = '[';
      const tokens = [];
      const expected = [];
      for (const [turn, { parts, step }] of messages.entries()) {
        source += `${turn > 0 ? ', ' : ''}{"role": "user", "content": [`;
        tokens.push(template('user\n'));
        for (const [index, part] of parts.entries()) {
          source += `${index > 0 ? ', ' : ''}{"type": "text", "text": "`;
          if (index > 0) tokens.push(...turnOf(turn, ['|']));
          const printed = part.flatMap(({ text }, at) => (text.trim() ? [at] : []));
          const [first, last] =
            printed.length === 0 ? [0, -1] : trims ? [printed[0], printed.at(-1)] : [0, part.length - 1];
          for (const [at, { text, spelling }] of part.entries()) {
            const start = source.length;
            source += spelling;
            if (at < first || at > last) continue;
            if ((at - first) % step === 0) {
              expected.push({ position: tokens.length, start });
              tokens.push(...turnOf(turn, ['']));
            }
            tokens.at(-1).text += text;
            expected.at(-1).end = source.length;
          }
          source += '"}';
        }
        source += ']}';
      }
      source += ']';
      assert.deepEqual(placesInLog(source, parseChatLog(source).conversation, tokens), expected);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('reasoning and content each get their own tokens, even with the same words in any order', () => {
  const log = [{ role: 'assistant', content: '4', reasoning_content: 'so 4' }];
  assert.equal(
    bracketed(log, turnOf(0, ['<think>', '\n', 'so', ' 4', '\n', '</think>', '\n\n', '4'])),
    '[{"role":"assistant","content":"‹4›","reasoning_content":"‹so›‹ 4›"}]',
  );
});

test('a generated reply with channels has its tokens once the file holds its reasoning and content', () => {
  const log = [{ role: 'assistant', content: '4', reasoning_content: 'so' }];
  for (const texts of [
    ['<|channel>', 'thought\n', 'so', '\n<channel|>', '4'],
    ['<|channel|>analysis<|message|>', 'so', '<|end|><|start|>assistant<|channel|>final<|message|>', '4'],
  ])
    assert.match(bracketed(log, turnOf(0, texts, 'generated')), /"‹4›","reasoning_content":"‹so›"/);
});

test('thinking that the template dropped stays bare', () => {
  assert.equal(
    bracketed([{ role: 'assistant', reasoning_content: '4', content: '4' }], turnOf(0, ['4'])),
    '[{"role":"assistant","reasoning_content":"4","content":"‹4›"}]',
  );
  assert.equal(
    bracketed(
      [{ role: 'assistant', content: '<think>It is 4</think>\nIt is 4' }],
      turnOf(0, ['It is', ' 4']),
    ),
    '[{"role":"assistant","content":"<think>It is 4</think>\\n‹It is›‹ 4›"}]',
  );
});

test('a string that fits two places, or none, stays bare', () => {
  const call = { function: { name: 'find', arguments: { city: 'Oslo', unit: 'u' } } };
  assert.equal(
    bracketed(
      [{ role: 'assistant', tool_calls: [call] }],
      turnOf(0, ['{"name": "', 'find', '", "city": "', 'Oslo', '", "unit": "', 'u', '"}']),
    ),
    '[{"role":"assistant","tool_calls":[{"function":{"name":"‹find›","arguments":{"city":"‹Oslo›","unit":"u"}}}]}]',
  );
  assert.doesNotMatch(bracketed([{ role: 'user', content: 'a\r\nb' }], turnOf(0, ['a', '\n', 'b'])), /‹/);
});

test('a begun reply has its own tokens, and generated ones only once the file holds them', () => {
  const tokens = [...turnOf(0, ['ha']), ...turnOf(0, [' ha', ' ha'], 'generated')];
  assert.match(bracketed([{ role: 'assistant', content: 'ha' }], tokens), /"‹ha›"/);
  assert.match(bracketed([{ role: 'assistant', content: 'ha ha ha' }], tokens), /"‹ha›‹ ha›‹ ha›"/);
  assert.doesNotMatch(
    bracketed([{ role: 'assistant', content: 'ha' }], turnOf(0, ['no', ' ha'], 'generated')),
    /‹/,
  );
});

test("another system prompt moves the turns, and never marks the file's own", () => {
  const [system, user] = [
    { role: 'system', content: 'Hi there' },
    { role: 'user', content: 'Hi' },
  ];
  const tokens = [...turnOf(0, ['Hi', ' there']), ...turnOf(1, ['H', 'i'])];
  const conversation = { messages: [system, user] };
  assert.match(bracketed([user], tokens, conversation), /"‹H›‹i›"/);
  assert.match(bracketed([{ ...system, content: 'there' }, user], tokens, conversation), /"there".*"‹H›‹i›"/);
});

test('a selection takes the tokens under it, and a cursor the one after it or else before', () => {
  const tokens = ['<s>', 'a', '', '😊', 'user', 'b'].map(template);
  const places = [
    { position: 1, start: 10, end: 11 },
    { position: 3, start: 11, end: 23 },
    { position: 5, start: 40, end: 41 },
  ];
  const span = (start, end) => Object.values(spanOver(places, tokens, { start, end }) ?? {});
  assert.deepEqual(
    [span(9, 12), span(11, 11), span(23, 23), span(30, 30), span(24, 40)],
    [[1, 4], [2, 4], [2, 4], [], []],
  );
  assert.deepEqual(rangesOfSpan(places, { start: 0, end: 6 }), [
    { start: 10, end: 23 },
    { start: 40, end: 41 },
  ]);
});

test('under whole templates, the strings that a template writes are marked with their own tokens', async () => {
  const call = { type: 'function', function: { name: 'rain', arguments: { city: 'Tromsø' } } };
  const plain = [
    { role: 'user', content: [' Say "A" 😊\n', 'then B '].map((text) => ({ type: 'text', text })) },
    { role: 'assistant', content: '<think>\nOld\n</think>\n\nA, B' },
    { role: 'user', content: 'Rain?' },
  ];
  const calling = [
    { role: 'assistant', content: null, reasoning_content: 'Why', tool_calls: [call] },
    { role: 'tool', content: 'Yes' },
  ];
  const cases = [
    ['thinking', [...plain, ...calling], 'Say"A"😊thenBA,BRain?WhyrainTromsøYes'],
    ['tools', [...plain, ...calling], 'Say"A"😊thenB<think>Old</think>A,BRain?rainTromsøYes'],
    ['parts', plain, 'Say"A"😊thenB<think>Old</think>A,BRain?'],
  ] as const;
  for (const [name, messages, marked] of cases) {
    const source = JSON.stringify(messages);
    const { conversation } = parseChatLog(source);
    const { segments } = (await withFixtureTemplate(name)).encodeChat(conversation, { ending: 'closed' });
    const tokens = segments.flatMap(({ turn, tokens: own }) =>
      turnOf(
        turn,
        own.map(({ text }) => text),
      ),
    );
    const texts = placesInLog(source, conversation, tokens).map(({ position, start, end }) => {
      const text = JSON.parse(`"${source.slice(start, end)}"`);
      assert.ok(tokens[position].text.includes(text), `${name}: ${text}`);
      return text;
    });
    assert.equal(texts.join('').replace(/\s/g, ''), marked, name);
  }
});
