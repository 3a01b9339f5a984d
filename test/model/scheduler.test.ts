import assert from 'node:assert/strict';
import { test } from 'node:test';
import { appendSegments, extend, prefixesOf } from '../../src/decoding/prefix';
import { resolveCheckpoint } from '../../src/model/checkpoint/resolve';
import { openDecoder } from '../../src/model/runtime/decoder';
import { openLMHead } from '../../src/model/runtime/lm-head';
import { Scheduler } from '../../src/model/runtime/scheduler';
import { openSource } from '../../src/model/source';
import { assertText, familyFolder, readFixture } from '../support/lens';
import { openModel } from '../support/models';

const lensRequests = [{ layer: 3 }];
const counting = (length, from = 0) => Array.from({ length }, (_, index) => (from + index) % 300);

/** `calls` lists what reached the runtime, in order. */
async function watched(t, afterCall = () => {}) {
  const source = await openSource(await resolveCheckpoint(familyFolder('llama')), 'fp32', {});
  const sessionOptions = { provider: 'cpu', threads: 1 } as const;
  const [decoder, head] = [
    await openDecoder(source, sessionOptions),
    await openLMHead(source, sessionOptions),
  ];
  t.after(() => Promise.all([decoder.dispose(), head.dispose(), source.close()]));
  const calls = [];
  const place = decoder.prefixCache.place.bind(decoder.prefixCache);
  decoder.prefixCache.place = (rows) => (calls.push(`${rows.length} rows`), afterCall(), place(rows));
  const read = (headInputs) => (calls.push('head'), afterCall(), head.read(headInputs));
  return { scheduler: new Scheduler(decoder, { ...head, read }), calls };
}

test('branches share each pass, and a cached start is never run again', async (t) => {
  const { scheduler, calls } = await watched(t);
  const branch = async (token) => {
    let prefix = prefixesOf(counting(40)).at(-1);
    for (let step = 0; step < 3; step++) {
      await scheduler.predict({ prefix, lensRequests });
      prefix = extend(prefix, token);
    }
  };
  await Promise.all(counting(8).map(branch));
  assert.deepEqual(calls.splice(0), ['40 rows', 'head', '8 rows', 'head', '8 rows', 'head']);
  await scheduler.predict({ prefix: prefixesOf(counting(25)).at(-1), lensRequests });
  assert.deepEqual(calls, ['head']);
});

test('an abort takes effect after the call under way, and spares other queries', async (t) => {
  const stop = new AbortController();
  const { scheduler, calls } = await watched(t, () => stop.abort(new Error('stopped')));
  const stopped = scheduler.predict({ prefix: prefixesOf(counting(900)).at(-1), lensRequests }, stop.signal);
  const other = scheduler.predict({ prefix: extend(null, 7), lensRequests });
  await assert.rejects(stopped, /stopped/);
  assert.equal((await other).lensOutputs.length, 1);
  assert.deepEqual(calls, ['128 rows', '1 rows', 'head']);
});

test('a bad query fails alone', async (t) => {
  const { model } = await openModel(familyFolder('gpt2'));
  t.after(() => model.dispose());
  const [good] = readFixture('families', 'gpt2', 'expected.json').texts;
  const tooLong = prefixesOf(counting(model.context + 1)).at(-1);
  await Promise.all([
    assert.rejects(
      model.predict({ prefix: extend(null, 1e6), lensRequests }),
      /token id 1000000 is not among/,
    ),
    assert.rejects(model.predict({ prefix: tooLong, lensRequests }), /reads at most/),
    assert.rejects(model.predict({ prefix: extend(null, 1), lensRequests: [{ layer: 99 }] }), /no layer 99/),
    assertText(model, good, true),
  ]);
});

test('a soft token is embedded as the weighted mean of its tokens, and is not mistaken for its first', async (t) => {
  const { model } = await openModel(familyFolder('gemma3'));
  t.after(() => model.dispose());
  const start = extend(null, 5);
  const prefixes = [
    extend(start, 8),
    extend(start, 9),
    appendSegments(start, [
      { role: 'assistant', tokens: [{ id: 8, softToken: { ids: [8, 9], weights: [0.75, 0.25] } }] },
    ]),
  ];
  const predictions = await Promise.all(
    prefixes.map((prefix) => model.predict({ prefix, lensRequests: [] })),
  );
  const [first, second, softToken] = predictions.map(({ states }) => states[0]);
  softToken.forEach((value, at) =>
    assert.ok(Math.abs(value - (0.75 * first[at] + 0.25 * second[at])) < 1e-5),
  );
});

test('after the cache has dropped a text, the text gives the same numbers', async (t) => {
  const { model } = await openModel(familyFolder('llama'));
  t.after(() => model.dispose());
  const [text] = readFixture('families', 'llama', 'expected.json').texts;
  const prefix = prefixesOf(text.ids).at(-1);
  const statesNow = async () => (await model.predict({ prefix, lensRequests: [] })).states;
  const before = await statesNow();
  assert.equal(await statesNow(), before);
  for (let other = 0; other < 290; other++) {
    await model.predict({ prefix: prefixesOf(counting(128, other)).at(-1), lensRequests: [] });
  }
  assert.notEqual(await statesNow(), before);
  await assertText(model, text, false);
});
