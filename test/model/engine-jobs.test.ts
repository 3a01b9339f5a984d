import assert from 'node:assert/strict';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { Runner } from '../../src/engine/runner';
import { parseTrace, serializeTrace } from '../../src/formats/trace-file';
import { textOf, tokensOf } from '../../src/trace/runs';
import { attempt, choose, generation, redecoding, SUMS, TINY } from '../support/jobs';
import { NO_OTHER_PROGRAMS } from '../support/mock-hub';
import { inputError, scratchFile, scratchFolder, setEnvironment } from '../support/scratch';

const runner = new Runner();
after(() => runner.run('unloadModel', null));

async function succeed(name, request, options?) {
  const result = await attempt(runner, name, request, options);
  assert.ifError(result.error);
  parseTrace(serializeTrace(result.trace));
  return result;
}
const generate = (request?, watch?) => succeed('generate', generation(request), { watch });
const analyze = (text, model = TINY, watch?) => succeed('analyze', { model, text }, { watch });
const redecode = (base, span, branches, request?, watch?) =>
  succeed('redecode', redecoding(base, span, branches, request), { base, watch });
const refuses = (name, request, message) => assert.rejects(runner.run(name, request), inputError(message));

const idsOf = (tokens) => tokens.map(({ id }) => id);
const written = (run) => run.tokens.filter(({ origin }) => origin === 'generated');
const isWritten = (event) => event.type === 'tokens' && event.tokens[0].origin === 'generated';
const near = (actual, expected, tolerance = 1e-3) =>
  assert.ok(Math.abs(actual - expected) <= tolerance, `${actual} is not ${expected}`);
const stopAtToken = (count) => (event, stop) => isWritten(event) && --count === 0 && stop();

function assertSameNumbers(tokens, expected) {
  assert.deepEqual(idsOf(tokens), idsOf(expected));
  tokens.forEach(({ layers }, at) => {
    assert.equal(!layers, !expected[at].layers);
    for (const name of layers ? ['entropy', 'logprob'] : []) {
      layers[name].forEach((value, layer) => near(value, expected[at].layers[name][layer]));
    }
  });
}

test('new tokens stream one by one, and the prompt is measured after them', async () => {
  const { events, run, trace } = await generate();
  const order = events.map((event) => (event.type === 'tokens' ? event.tokens[0].origin : event.type));
  assert.deepEqual(order, ['model', 'run', ...Array(12).fill('generated'), 'prompt', 'finish']);
  assert.deepEqual(
    run.tokens.map(({ layers }) => Boolean(layers)),
    run.tokens.map((_, at) => at > 0),
  );
  const named = run.tokens
    .slice(1)
    .flatMap(({ id, top, layers }) => [id, ...top.ids, ...layers.topIds.flat()]);
  for (const id of named) assert.ok(id in trace.vocabulary);
});

test('each generated token has the numbers that analysing the same text gives it', async () => {
  const { run } = await generate({ model: SUMS, prompt: '70+15+49=', chat: {} });
  await runner.run('unloadModel', null);
  assertSameNumbers(run.tokens, (await analyze(textOf(run.tokens), SUMS)).run.tokens);
  assert.ok(run.tokens.at(-1).thinking);
});

test('a seed gives the same tokens with a cold and a warm cache, and another seed others', async () => {
  await runner.run('unloadModel', null);
  const sampled = async (seed) => idsOf((await generate({ strategy: 'top-p:0.9', seed })).run.tokens);
  assert.deepEqual(await sampled(3), await sampled(3));
  assert.notDeepEqual(await sampled(3), await sampled(4));
});

test('a prompt that ends in a space gets a hint', async () => {
  assert.match((await generate({ prompt: 'Hello ' })).run.notes[0], /ends in a space/);
  assert.equal((await generate({ prompt: 'Hello' })).run.notes, undefined);
});

test('analysing again reuses what is before the edit, and gives what a fresh engine gives', async () => {
  const text = 'a😊b naïve 東京\r\nthe quick fox';
  const first = (await analyze(text)).run.tokens;
  const second = (await analyze(text.replace('東京', '東 dog'))).run.tokens;
  const edit = second.findIndex(({ id }, at) => id !== first[at].id);
  assert.equal(textOf(first), text);
  assert.equal(
    second.findLastIndex(({ layers }, at) => layers === first[at]?.layers),
    edit - 1,
  );
  await runner.run('unloadModel', null);
  assertSameNumbers(second, (await analyze(textOf(second))).run.tokens);
});

test('past the context, analysis and re-decoding slide a window and say so, and generation stops', async () => {
  const text = Array.from({ length: 200 }, (_, number) => `${number};`).join('');
  const model = choose('test/fixtures/families/gpt2');
  const { trace, run } = await analyze(text, model);
  assert.match(run.notes[0], /reads 512 at once.*sliding window/);
  assertSameNumbers(
    run.tokens.slice(513),
    (await analyze(textOf(run.tokens.slice(256)), model)).run.tokens.slice(257),
  );

  const branch = (await redecode(trace, [600, 604], ['greedy'])).run;
  assert.match(branch.notes[0], /read the 508 tokens before the span/);
  assert.deepEqual([written(branch).length, branch.start + branch.tokens.length], [4, run.tokens.length]);

  for (const [length, count] of [
    [510, 2],
    [600, 0],
  ]) {
    const { run } = await generate({ model, prompt: text.slice(0, length) });
    assert.deepEqual([run.finish, written(run).length], ['context', count]);
    assert.match(run.notes[0], /context of 512/);
  }
});

for (const strategy of ['top-p:0.9', 'led', 'guard:variant=released', 'mirostat']) {
  test(`re-decoding mid-text with ${strategy} changes nothing with its seed, and does with another`, async () => {
    const { trace, run } = await generate({ strategy, seed: 5, maxTokens: 30 });
    const [same, other] = (
      await redecode(trace, [12, 24], [strategy, { strategy, seed: 6 }])
    ).trace.runs.slice(1);
    assertSameNumbers(same.tokens, run.tokens.slice(12));
    assert.equal(textOf(same.tokens), textOf(run.tokens.slice(12)));
    assert.notDeepEqual(idsOf(other.tokens), idsOf(same.tokens));
  });
}

test('replace keeps and re-scores the text after the span, and continue drops it', async () => {
  const { trace: base, run: parent } = await analyze('12+34=46\n46+10=56', SUMS);
  const { trace, run } = await redecode(base, [3, 5], [{ force: '9' }]);
  assert.deepEqual(
    run.tokens.map(({ origin }) => origin),
    ['forced', 'generated', ...parent.tokens.slice(5).map(() => 'kept')],
  );
  assert.deepEqual(idsOf(run.tokens.slice(2)), idsOf(parent.tokens.slice(5)));
  assertSameNumbers(run.tokens, (await analyze(textOf(tokensOf(trace, run)), SUMS)).run.tokens.slice(3));

  const continued = (await redecode(base, [3, 3], ['greedy'], { mode: 'continue' })).run;
  assert.deepEqual([continued.tokens.length, written(continued).length], [8, 8]);
});

test('an end token cuts the span short, and the kept text is scored without it', async () => {
  const { trace: base } = await analyze('12+34=46', SUMS);
  const { trace, run } = await redecode(base, [2, 5], [{ force: '<|im_end|>' }]);
  assert.deepEqual([run.finish, textOf(tokensOf(trace, run))], ['eos', '12=46']);
  assertSameNumbers(run.tokens, (await analyze('12=46', SUMS)).run.tokens.slice(2));
});

test('a bad pin is refused by itself, and the good ones are measured', async () => {
  const inspect = (pins) => runner.run('inspect', { model: TINY, ids: [1, 2], pins });
  const { refused, ...rest } = await inspect(['two words', 7, 384, '', 9]);
  assert.deepEqual(rest, await inspect([7, 9]));
  assert.deepEqual(
    refused.map(({ pin, reason }) => [pin, /not one token|no token 384/.exec(reason)?.[0]]),
    [
      ['two words', 'not one token'],
      [384, 'no token 384'],
      ['', 'not one token'],
    ],
  );
});

test('a forced token far down the list has its true rank and probability, as inspecting finds them', async () => {
  const { trace, run } = await analyze('Hello world');
  const pins = Array.from({ length: 384 }, (_, id) => id);
  const inspection = await runner.run('inspect', { model: TINY, ids: idsOf(run.tokens), pins });
  const finals = inspection.tokens.slice(1).map(({ id, logprob }) => ({ id, logprob: logprob.at(-1) }));
  const wanted = finals.sort((a, b) => b.logprob - a.logprob)[299];
  const end = run.tokens.length;
  const [forced] = (await redecode(trace, [end - 1, end], [{ force: wanted.id }])).run.tokens;
  assert.deepEqual(
    [forced.id, forced.rank, inspection.vocabulary[wanted.id].length > 0],
    [wanted.id, 300, true],
  );
  near(forced.logprob, wanted.logprob);
});

test('branches advance together', async () => {
  const { events } = await redecode((await generate()).trace, [5, 8], ['greedy', 'top-k:5', 'confident']);
  const steps = events.filter(isWritten).map(({ index }) => index);
  assert.deepEqual(steps, [0, 0, 0, 1, 1, 1, 2, 2, 2]);
});

test('Stop lets no further token through, and a stopped branch still has its kept text', async () => {
  const { run } = await generate({}, stopAtToken(3));
  assert.deepEqual([run.finish, written(run).length], ['stopped', 3]);

  const { trace, run: parent } = await generate();
  const branch = (await redecode(trace, [4, 10], ['greedy'], {}, stopAtToken(2))).run;
  assert.deepEqual(
    [branch.finish, idsOf(branch.tokens.slice(2))],
    ['stopped', idsOf(parent.tokens.slice(10))],
  );

  const analysed = (await analyze('x;'.repeat(200), TINY, (event, stop) => event.type === 'tokens' && stop()))
    .run;
  assert.deepEqual(
    [analysed.finish, analysed.tokens.length, analysed.tokens.at(-1).layers],
    ['stopped', 400, undefined],
  );
});

test('jobs that start on top of each other give what each gives alone', async () => {
  const requests = [{ seed: 1 }, { model: SUMS }, { seed: 2 }, { seed: 3, prompt: 'Other' }];
  const start = async (request) => idsOf((await generate({ strategy: 'sample', ...request })).run.tokens);
  const alone = [];
  for (const request of requests) alone.push(await start(request));
  let unloaded;
  const unloadMidway = generate(
    {},
    (event) => isWritten(event) && (unloaded ??= runner.run('unloadModel', null)),
  );
  assert.deepEqual(await Promise.all(requests.map(start)), alone);
  assert.equal((await unloadMidway).run.finish, 'length');
  await unloaded;
});

test('bad requests are refused by cause', async () => {
  const { trace } = await generate();
  await refuses('generate', generation({ prompt: '' }), /prompt is empty/);
  await refuses(
    'generate',
    generation({ strategy: 'top-q', model: choose('./nowhere') }),
    /no strategy stage/,
  );
  await refuses('analyze', { model: TINY, text: 'x'.repeat(1_000_001) }, /limit is 1,000,000/);
  await refuses('analyze', { model: TINY, text: 'x;'.repeat(40_000) }, /80,000 tokens.*limit is 65,536/);
  await refuses('inspect', { model: TINY, ids: [1, 384], pins: [] }, /no token 384/);
  for (const [span, message] of [
    [[0, 2], /first token/],
    [[3, 99], /runs past/],
    [[3, 3], /empty/],
    [[4, 3], /before it starts/],
  ]) {
    await refuses('redecode', redecoding(trace, span as never, ['greedy']), message);
  }
  const undigested = { ...trace.model, tokenizer: undefined };
  for (const tracedModel of [trace.model, undigested]) {
    await refuses(
      'redecode',
      redecoding(trace, [2, 3], ['greedy'], { model: SUMS, tracedModel }),
      /another tokenizer/,
    );
  }
  const tracedModel = { ...trace.model, layers: 9 };
  await refuses('redecode', redecoding(trace, [2, 3], ['greedy'], { tracedModel }), /layers, not 9/);
});

test('a branch by another model with the same tokenizer says so', async () => {
  const { trace } = await generate();
  const { run } = await redecode(trace, [2, 4], ['greedy'], {
    model: choose('test/fixtures/families/gpt-neox-serial'),
  });
  assert.match(run.notes[0], /^Made with .*gpt-neox-serial/);
});

test('contrastive decoding opens its amateur', async () => {
  const { run } = await generate({ strategy: 'contrastive-decoding:"test/fixtures/families/llama"' });
  assert.notDeepEqual(idsOf(run.tokens), idsOf((await generate()).run.tokens));
});

test("the calibration grid equals Transformers', and serves only its own model", async () => {
  const expected = JSON.parse(readFileSync('test/fixtures/calibration.json', 'utf8'));
  const columns = {
    data: 'media/models/sums/questions.jsonl',
    promptColumn: 'question',
    textColumn: 'answer',
  };
  const grid = await runner.run('calibrate', { model: SUMS, ...columns, temperature: expected.temperature });
  grid.bins.forEach(({ steps, probability, correctness }, bin) => {
    assert.equal(steps, expected.steps[bin]);
    assert.deepEqual(
      correctness.map((share) => Math.round(share * steps)),
      expected.hits[bin],
    );
    probability.forEach((value, rank) => near(value, expected.probability[bin][rank], 1e-5));
  });
  near(grid.fit.a, expected.a);
  near(grid.fit.b, expected.b);

  const strategy = 'temperature:1.5+calibrated-top-k';
  await generate({ model: SUMS, grid, strategy });
  await generate({ grid });
  await assert.rejects(
    runner.run('generate', generation({ grid, strategy })),
    inputError(/grid is for builtin:sums/, 'calibrate'),
  );
  await refuses(
    'calibrate',
    { model: SUMS, data: scratchFile('a.txt', '1'), temperature: 1 },
    /Use more text/,
  );
});

test('models are listed, planned, loaded, and their conversions deleted', async (t) => {
  setEnvironment(t, {
    ...NO_OTHER_PROGRAMS,
    HF_HUB_CACHE: scratchFolder(),
    HF_HUB_OFFLINE: '1',
    DECODE_LENS_CACHE: scratchFolder(),
  });
  const model = choose('builtin:sums', 'int8');
  const plan = await runner.run('planModel', { model });
  assert.ok(plan.downloadBytes === 0 && plan.memoryBytes.int8 < plan.memoryBytes.fp32);
  const { precision, demo, hasChatTemplate } = await runner.run('loadModel', { model });
  assert.deepEqual([precision, demo, hasChatTemplate], ['int8', true, true]);

  const [sums, ...suggested] = await runner.run('listModels', null);
  assert.ok(sums.cached && sums.loaded && sums.convertedBytes > 0);
  assert.ok(suggested.length > 0 && suggested.every(({ cached }) => !cached));
  await runner.run('deleteConverted', { id: model.id });
  const [after] = await runner.run('listModels', null);
  assert.deepEqual([after.loaded, after.convertedBytes], [false, 0]);
});

test('a folder that has changed is read again', async () => {
  const model = choose(scratchFolder());
  cpSync(TINY.id, model.id, { recursive: true });
  await generate({ model });
  writeFileSync(join(model.id, 'config.json'), '{"model_type": "foo"}');
  await refuses('generate', generation({ model }), /"foo" is not supported.*GPT-2/);
});
