import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { STAGES } from '../../../src/decoding/catalogue';
import { adoptStage } from '../../../src/decoding/custom';
import { prefixesOf } from '../../../src/decoding/prefix';
import { cutAtStop, stopMatcher, unescapeStopString } from '../../../src/decoding/stop-strings';
import { range } from '../../../src/metrics/statistics';
import { textCompleter } from '../../../src/model/tokenizer/spelling';
import { textOf } from '../../../src/trace/runs';
import { CLOSE, OPEN, run, tableKit, toyKit } from '../../support/toy-model';

test('cutAtStop gives the text before the stop string that begins first', () => {
  assert.equal(cutAtStop(' 4\n\nQ: What is 5 + 5?\nA: 10', ['Q:', '\n\n']), ' 4');
  assert.equal(cutAtStop('abcd', ['c', 'bcd']), 'a');
  assert.equal(cutAtStop('a.b', ['a']), '');
  assert.equal(cutAtStop('a.b', ['x', '.*', 'A']), 'a.b');
  assert.equal(cutAtStop('a.b', []), 'a.b');
});

test('a typed stop string has four escapes, and any other backslash stands for itself', () => {
  assert.equal(unescapeStopString(String.raw`\n\t\r\\n \boxed{` + '\n\\'), '\n\t\r\\n \\boxed{\n\\');
});

test('an empty stop string is refused', async () => {
  const refusal = { name: 'InputError', message: /stop string is empty/ };
  assert.throws(() => cutAtStop('a', ['b', '']), refusal);
  await assert.rejects(run(toyKit(), 'greedy', [1], { stop: [''] }), refusal);
});

test('however a text is split into byte tokens, a token matches if it holds the last byte of a stop string', () => {
  const texts = (minLength, maxLength) =>
    fc.string({ unit: fc.constantFrom('a', '\n', 'é', '猫', '😊'), minLength, maxLength });
  const sizes = fc.array(fc.constantFrom(1, 1, 1, 2, 5), { minLength: 1 });
  let matches = 0;
  const property = fc.property(texts(5, 30), texts(1, 3), sizes, (text, string, sizes) => {
    const [bytes, wanted] = [Buffer.from(text), Buffer.from(string)];
    const edges = [0];
    while (edges.at(-1) < bytes.length)
      edges.push(Math.min(bytes.length, edges.at(-1) + sizes[edges.length % sizes.length]));
    const bytesOf = (id) => bytes.subarray(edges[id] ?? 0, edges[id + 1]);
    const stream = (before) => {
      const complete = textCompleter();
      for (const id of before) complete(bytesOf(id));
      return { push: (id) => complete(bytesOf(id)) };
    };
    const match = stopMatcher([string], { ...toyKit().tokenizer, endTokens: [], stream });
    for (const id of range(edges.length - 1)) {
      const found = bytes.indexOf(wanted, Math.max(0, edges[id] + 1 - wanted.length));
      const completes = found >= 0 && found + wanted.length <= edges[id + 1];
      // Token -1 has no text, and stands for the prompt.
      assert.equal(match(prefixesOf([-1, ...range(id)]).at(-1))(id), completes ? string : undefined);
      matches += Number(completes);
    }
  });
  fc.assert(property, { seed: 5, numRuns: 300 });
  assert.ok(matches > 200);
});

const custom = adoptStage({ name: 'mine', apply: ({ logits }) => void (logits[0] += 1) }, 'mine.ts');
const seldomEnding = tableKit(() => [0, 0, 0, 0, 0, -30]);
const SPECS = {
  bias: 'bias:a',
  global: 'top-k:5+global:4',
  'contrastive-decoding': 'contrastive-decoding:x',
  'contrastive-decoding-beam': 'contrastive-decoding-beam:x',
};

for (const { name, kind } of [...STAGES, custom]) {
  test(`${name} ends with the token that completes a stop string`, async () => {
    const kit = {
      ...(name === 'self-terminating' ? seldomEnding : toyKit({ ends: false })),
      stages: [custom],
    };
    const write = (stop?) => run(kit, SPECS[name] ?? name, [OPEN, 3], { stop, maxTokens: 6, lens: false });
    const free = await write();
    if (kind !== 'search') {
      const string = textOf(free.tokens.slice(2, 4));
      const { tokens, finish, stopString } = await write(['zz', string]);
      assert.deepEqual([finish, stopString], ['stop-string', string]);
      assert.deepEqual(tokens, free.tokens.slice(0, `d${textOf(free.tokens)}`.indexOf(string) + 1));
      return;
    }
    // A search may prefer another text, so every text of two tokens is made to hold a stop string.
    const letters = range(24).map((id) => kit.tokenizer.label(id));
    const { tokens, finish, stopString } = await write(
      letters.flatMap((a) => letters.map((b) => `d${a}${b}`)),
    );
    assert.deepEqual([finish, stopString], ['stop-string', `d${textOf(tokens)}`]);
  });
}

test('a stop string ends a run only if a new token completes it', async () => {
  // Writes "abcabc…".
  const kit = tableKit((ids) => range(4).map((id) => (id === (ids.at(-1) + 1) % 3 ? 9 : 0)));
  const outcome = async (prompt, stop, request?) => {
    const { tokens, finish } = await run(kit, 'greedy', prompt, { stop, maxTokens: 4, ...request });
    return [textOf(tokens), finish];
  };
  assert.deepEqual(await outcome([2, 2], ['cc']), ['abca', 'length']);
  assert.deepEqual(await outcome([2, 2], ['ca']), ['a', 'stop-string']);
  assert.deepEqual(await outcome([2, 2], ['abca']), ['abca', 'stop-string']);
  assert.deepEqual(await outcome([2, 2], ['cc'], { force: 2 }), ['c', 'stop-string']);
  // An end token stands between the two letters.
  assert.deepEqual(await outcome([1, 3], ['bb']), ['bcab', 'length']);
});

test('samples are scored only up to their stop string', async () => {
  const kit = tableKit(() => [0.6, 0.4].map(Math.log), []);
  const { series } = await run(kit, 'best-of:12', [0], { stop: ['b'], maxTokens: 40 });
  const alone = await run(kit, 'sample', [0], { stop: ['b'], maxTokens: 40 });
  // Each is some a's and one b.
  const counts = series.logprob.map((logprob) => (logprob - Math.log(0.4)) / Math.log(0.6));
  assert.ok(counts.every((count) => Math.abs(count - Math.round(count)) < 1e-4));
  assert.equal(Math.abs(Math.round(counts[0])), alone.ids.length - 1);
});

test('exact finds the likeliest text that ends, as trying every text does', async () => {
  const row = fc.array(fc.integer({ min: 1, max: 1000 }), { minLength: 4, maxLength: 4 });
  const stops = fc.array(fc.string({ unit: fc.constantFrom('a', 'b', 'c'), minLength: 1, maxLength: 3 }));
  const property = fc.asyncProperty(fc.tuple(row, row, row), stops, async (weights, stop) => {
    const rows = weights.map(([a, b, c, end]) =>
      [a, b, c, end / 50].map((each) => each / (a + b + c + end / 50)),
    );
    const bestAfter = (text: string): number => {
      if (text.length === 5 || (text.length > 1 && stop.some((each) => text.endsWith(each)))) return 1;
      const [a, b, c, end] = rows['abc'.indexOf(text.at(-1))];
      return Math.max(end, ...[a, b, c].map((p, id) => p * bestAfter(text + 'abc'[id])));
    };
    const kit = tableKit((ids) => rows[ids.at(-1)].map(Math.log));
    const { values } = await run(kit, 'exact', [0], { stop, maxTokens: 4, lens: false });
    assert.ok(Math.abs(Number(values.logprob) - Math.log(bestAfter('a'))) < 1e-4);
  });
  await fc.assert(property, { seed: 6, numRuns: 60 });
});

test('a stop string may span the place where greedy-answer takes over from a search', async () => {
  const kit = tableKit((ids) => range(24).map((id) => (id === (ids.length === 2 ? CLOSE : 0) ? 9 : 0)), [], {
    open: OPEN,
    close: CLOSE,
  });
  const { ids, finish } = await run(kit, 'beam:2,length-penalty=0+greedy-answer', [OPEN], { stop: ['awa'] });
  assert.deepEqual([ids, finish], [[0, CLOSE, 0], 'stop-string']);
});
