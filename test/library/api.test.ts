// The library's behaviour, from the packed tarball.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { startHub } from '../support/mock-hub';
import { inputError, scratchFile, scratchFolder } from '../support/scratch';
import { LONG_RUN, projectWith, SLOW_STAGE } from './project';

const require = createRequire(join(projectWith(), 'program.js'));
const {
  InputError,
  loadModel,
  readMessages,
  readTrace,
  runMessages,
  runText,
  runTokens,
  score,
  writeTrace,
} = require('decode-lens');

const SUMS = 'builtin:sums';
const SUM = '70+15+49=';
const SPAN = { span: { start: 19, end: 23 }, strategies: ['greedy'] };
const stages = [
  SLOW_STAGE,
  "export default { name: 'faulty', apply: (step) => { if (step.generated.length > 1) step.nothing(); } };",
  "export default { name: 'fatal', apply() { require('node:process').kill(require('node:process').pid, 'SIGKILL'); } };",
].map((source) => scratchFile('mine.stage.ts', source));

function cli(args, input = '') {
  const command = [require.resolve('decode-lens/dist/cli.js'), ...args, '--json'];
  return JSON.parse(execFileSync(process.execPath, command, { input, encoding: 'utf8', stdio: 'pipe' }));
}

const timeless = (trace) => ({ ...trace, runs: trace.runs.map((run) => ({ ...run, tokensPerSecond: 0 })) });
const generated = (trace) => trace.runs[0].tokens.filter(({ origin }) => origin === 'generated');

async function tokensIn(stream, tokens = []) {
  for await (const token of stream) tokens.push(token);
  return tokens;
}

/** A model of the test's own, whose cache is as empty as a command's. */
async function freshModel(t, options = {}) {
  const model = await loadModel(SUMS, options);
  t.after(() => model.dispose());
  return model;
}

let model, trace;
before(async () => {
  model = await loadModel(SUMS, { stages });
  trace = await model.generate(SUM, { chat: true }).finalTrace();
});
after(() => model.dispose());

describe('the same results as the command line', () => {
  test('generate, with its defaults and its notes', async (t) => {
    const ours = await (await freshModel(t)).generate('1+1= ').finalTrace();
    assert.deepEqual(timeless(ours), timeless(cli(['generate', '--model', SUMS, '--prompt', '1+1= '])));
    assert.match(ours.runs[0].notes[0], /ends in a space/);
  });

  test('generate, with every option', async (t) => {
    const options = {
      strategy: 'top-p:0.9',
      seed: 7,
      maxTokens: 30,
      stop: ['='],
      system: 'Add.',
      thinking: true,
    };
    const ours = await (await freshModel(t, { precision: 'int8' })).generate(SUM, options).finalTrace();
    const flags =
      '--precision int8 --strategy top-p:0.9 --seed 7 --max-tokens 30 --stop = --system Add. --thinking';
    const theirs = cli(['generate', '--model', SUMS, '--prompt', SUM, ...flags.split(' ')]);
    assert.deepEqual(timeless(ours), timeless(theirs));
  });

  test('analyze, and redecode, which keeps the tuned lens of its parent', async (t) => {
    const lens = resolve('test/fixtures/formats/v1.lens');
    const analysed = await (await freshModel(t, { lens })).analyze(SUM);
    const theirs = cli(['analyze', '-', '--model', SUMS, '--lens', lens], SUM);
    assert.deepEqual(timeless(analysed), timeless(theirs));
    assert.equal(analysed.model.lens.folder, lens);

    const options = { span: { start: 1, end: 3 }, strategies: ['sample', 'beam:2'], force: [5, 6] };
    const ours = await (await freshModel(t)).redecode(analysed, options);
    const flags = '--span 1:3 --strategy sample --strategy beam:2 --force #5 --force #6'.split(' ');
    assert.deepEqual(timeless(ours), timeless(cli(['redecode', '-', ...flags], JSON.stringify(analysed))));
    assert.deepEqual(
      ours.runs.map((run) => run.model),
      Array(5).fill(undefined),
    );
  });

  test('score, with its warnings, from memory and from a file', async (t) => {
    const rows = [
      { prompt: '1+1=', text: 'The answer is 2. Q: 7', answer: 2, group: 'a' },
      { prompt: '1+1=', text: 'The answer is 3.', answer: 2, group: 'a' },
      { prompt: '2+2=', text: 'No idea', answer: ['4', 'four'], group: 'b' },
      { prompt: '2+2=', text: ' ', answer: ['4', 'four'], group: 'b' },
    ];
    const file = scratchFile('rows.jsonl', rows.map((row) => JSON.stringify(row)).join('\n'));
    const options = { metrics: ['accuracy', 'pass@2', 'pass@5', 'length', 'perplexity'], stop: ['Q:'] };
    const flags = `--metrics ${options.metrics} --prompt prompt --answer answer --group group --stop Q:`;
    const { instruments, ...rest } = cli(['score', file, '--model', SUMS, ...flags.split(' ')]);
    const theirs = { ...rest, evaluators: instruments };
    assert.match(
      theirs.warnings.join('\n'),
      /Empty texts[^]*No answer[^]*pass@5 has no value[^]*Too few rows/,
    );

    const columns = { prompt: 'prompt', answer: 'answer', group: 'group' };
    assert.deepEqual(await score({ file, columns }, { ...options, model: SUMS }), theirs);
    const inMemory = JSON.stringify(theirs).replace(/line (\d)/g, (_, line) => `index ${line - 1}`);
    assert.deepEqual(await score(rows, { ...options, model: await freshModel(t) }), JSON.parse(inMemory));
  });
});

test('score takes choices in some rows only, and a Parquet file', async () => {
  const rows = [
    { text: 'The answer is B.', answer: 'Paris', choices: ['Rome', 'Paris'] },
    { text: 'The answer is 4.', answer: '4' },
  ];
  const given = structuredClone(rows);
  assert.deepEqual((await score(rows, { metrics: ['accuracy'] })).metrics, { accuracy: 1 });
  assert.deepEqual(rows, given);
  const parquet = { file: 'test/fixtures/data-sets/same/pandas.parquet', columns: { text: 'question' } };
  assert.ok((await score(parquet, { metrics: ['length'], units: 'words' })).metrics.length > 0);
});

describe('a stream', () => {
  test("yields the trace's generated tokens, to loops that begin before or after its end", async () => {
    const stream = model.generate(SUM, { chat: true });
    const [first, second] = await Promise.all([tokensIn(stream), tokensIn(stream)]);
    const tokens = generated(await stream.finalTrace());
    assert.equal(tokens.length, 35);
    assert.deepEqual([first, second, await tokensIn(stream)], [tokens, tokens, tokens]);
  });

  test('ends without an error when it is aborted, and keeps its tokens', async () => {
    const controller = new AbortController();
    const stream = model.generate(SUM, { ...LONG_RUN, signal: controller.signal });
    const seen = [];
    for await (const token of stream) if (seen.push(token) === 2) controller.abort();
    const stopped = await stream.finalTrace();
    assert.deepEqual([stopped.runs[0].finish, generated(stopped)], ['stopped', seen]);
  });

  test('stops when the loop is left, and other calls go on', async () => {
    const [stream, other] = [
      model.generate(SUM, LONG_RUN),
      model.generate(SUM, { ...LONG_RUN, maxTokens: 6 }),
    ];
    let first;
    for await (first of stream) break;
    const stopped = await stream.finalTrace();
    assert.deepEqual([stopped.runs[0].finish, generated(stopped)[0]], ['stopped', first]);
    assert.equal((await other.finalTrace()).runs[0].finish, 'length');
  });

  test('throws after the tokens that were made', async () => {
    const stream = model.generate(SUM, { chat: true, strategy: 'faulty' });
    const seen = [];
    await assert.rejects(tokensIn(stream, seen), inputError(/mine.stage.ts, line 1/));
    await assert.rejects(stream.finalTrace(), InputError);
    assert.equal(seen.length, 2);
  });
});

test("a call that has no run yet rejects with its signal's reason", async (t) => {
  const reason = new Error('Enough.');
  const signal = AbortSignal.abort(reason);
  const isReason = (error) => error === reason;
  await assert.rejects(tokensIn(model.generate(SUM, { signal })), isReason);
  await assert.rejects(model.analyze(SUM, { signal }), isReason);
  await assert.rejects(model.redecode(trace, { ...SPAN, signal }), isReason);
  await assert.rejects(score(['a'], { metrics: ['length'], model, signal }), isReason);

  const hub = await startHub(t);
  const controller = new AbortController();
  hub.intercept = ({ host }) => host === 'storage' && (controller.abort(reason), true);
  await assert.rejects(loadModel('mock/tiny', { signal: controller.signal }), isReason);
});

test('an error in onProgress fails the call', async () => {
  await assert.rejects(model.analyze('9+9', { onProgress: () => assert.fail('mine') }), /mine/);
});

test("redecode neither changes the caller's trace nor shares objects with it", async () => {
  const given = structuredClone(trace);
  const branched = await model.redecode(trace, SPAN);
  assert.equal(runText(branched, 'r2'), runText(trace));
  assert.equal(runTokens(branched, 'r2').length, trace.runs[0].tokens.length);
  branched.runs[0].tokens[1].layers.entropy.fill(0);
  runTokens(trace).reverse();
  assert.deepEqual(trace, given);
});

test('dispose stops running calls and refuses later ones, and another model is untouched', async () => {
  const own = await loadModel(SUMS, { stages });
  const stream = own.generate(SUM, LONG_RUN);
  await stream[Symbol.asyncIterator]().next();
  await Promise.all([own.dispose(), own.dispose()]);
  assert.equal((await stream.finalTrace()).runs[0].finish, 'stopped');

  const disposed = inputError(/has been disposed. Load it again/);
  assert.throws(() => own.generate(SUM), disposed);
  await assert.rejects(own.analyze(SUM), disposed);
  await assert.rejects(own.redecode(trace, SPAN), disposed);
  await assert.rejects(score(['a'], { metrics: ['length'], model: own }), disposed);
  assert.equal(runText(await model.analyze(SUM)), SUM);
});

test('after its engine is killed, a model works again', async () => {
  await assert.rejects(
    model.generate(SUM, { strategy: 'fatal' }).finalTrace(),
    /engine (was killed|crashed)/,
  );
  assert.equal(runText(await model.generate(SUM, { chat: true }).finalTrace()), runText(trace));
});

test('a trace is read back as it was written, and a damaged one is not written', async () => {
  const path = join(scratchFolder(), 'a.trace.json');
  const damaged = structuredClone(trace);
  damaged.runs[0].tokens[3].logprob = NaN;
  await assert.rejects(writeTrace(path, damaged), inputError(/damaged: runs\[0\].tokens\[3\].logprob/));
  assert.equal(existsSync(path), false);
  await writeTrace(path, trace);
  assert.deepEqual(await readTrace(path), trace);
  assert.equal(readFileSync(path, 'utf8').split('\n').length, trace.runs[0].tokens.length + 5);
});

describe('bad input', () => {
  const LENGTH = { metrics: ['length'], units: 'words' };
  const ACCURACY = { metrics: ['accuracy'] };
  for (const [call, message] of [
    [() => loadModel(), /^loadModel: id must be a hub name.*missing/],
    [() => loadModel(SUMS, { dtype: 'q8' }), /unknown key "dtype". The keys are: device, precision/],
    [() => loadModel(SUMS, { precision: 'fp8' }), /options.precision must be one of "fp32", .*it is "fp8"/],
    [() => loadModel(SUMS, { lensSteers: true }), /options.lensSteers needs a tuned lens/],
    [() => loadModel(SUMS, { grid: 'package.json' }), /package.json: .*not a Decode Lens calibration grid/],
    [() => loadModel('./nowhere', { stages: ['none.stage.ts'] }), /none.stage.ts/],
    [() => model.generate([{ role: 'user' }]), /^generate: prompt: Turn 1 \(user\) has no "content"/],
    [() => model.generate(7), /^generate: prompt must be a string, an array of messages .*it is 7/],
    [() => model.generate(SUM, { maxTokens: 1.5 }), /options.maxTokens must be a whole number, 1 or more/],
    [() => model.generate(SUM, { seed: '1' }), /options.seed must be a whole number.*it is "1"/],
    [() => model.generate(SUM, { top_p: 0.9 }), /"top_p". Write it in the strategy's spec/],
    [() => model.generate(SUM, { stop: '\n' }), /options.stop must be an array of strings/],
    [() => model.generate(SUM, { stop: ['a', ''] }), /options.stop\[1\] must be a string that is not empty/],
    [() => model.generate(SUM, { chat: false, system: 'a' }), /options.chat is false, but system/],
    [() => model.generate(SUM, { signal: new AbortController() }), /options.signal must be an AbortSignal/],
    [() => model.generate(SUM, { strategy: 'top-p:7' }).finalTrace(), /must be a number from 0 to 1/],
    [() => model.generate(SUM, { strategy: 'calibrated-top-k' }).finalTrace(), /loadModel as options.grid/],
    [() => model.analyze(SUM, { onProgress: true }), /options.onProgress must be a function/],
    [() => model.analyze(''), /text is empty/],
    [() => model.redecode(Promise.resolve(trace), SPAN), /trace must be a trace.*not awaited/],
    [() => model.redecode({ ...trace, runs: [] }, SPAN), /has no runs/],
    [() => model.redecode({ ...trace, count: 1n }, SPAN), /cannot be written as JSON/],
    [() => model.redecode(trace, { span: SPAN.span, strategy: 'greedy' }), /Did you mean strategies\?/],
    [() => model.redecode(trace, { ...SPAN, strategies: [] }), /options.strategies must be .*an empty array/],
    [() => model.redecode(trace, { ...SPAN, span: [1, 2] }), /options.span must be .*\{ start, end \}/],
    [() => model.redecode(trace, { ...SPAN, span: { start: -1, end: 2 } }), /options.span.start must be/],
    [() => model.redecode(trace, { ...SPAN, span: { start: 3, end: 400 } }), /span 3:400 runs past the text/],
    [() => model.redecode(trace, { ...SPAN, maxTokens: 3 }), /options.maxTokens needs the mode "continue"/],
    [() => model.redecode(trace, { ...SPAN, run: 'r9' }), /no run "r9". Its runs are: r1/],
    [() => score('a text', LENGTH), /data must be an array of texts, or a data set as \{ file \}/],
    [() => score([], LENGTH), /data must be an array of one or more texts/],
    [() => score(['a', null], LENGTH), /data\[1\] must be a string, or an object with a text/],
    [() => score([{ text: 'a', promt: 'b' }], LENGTH), /data\[0\] has the unknown key "promt"/],
    [() => score([{ text: 'a', prompt: 'b' }, 'c'], LENGTH), /data\[1\] has no prompt, but data\[0\] has/],
    [() => score([{ text: 'a', answer: NaN }], ACCURACY), /data\[0\].answer must be .*NaN/],
    [() => score([{ text: 'a', answer: ' ' }], ACCURACY), /data, index 0: the answer is empty/],
    [() => score(['a'], ACCURACY), /accuracy needs each row's answer. Give the rows as \{ text, answer \}/],
    [() => score({ file: 'rows.jsonl' }, ACCURACY), /Name its column in data.columns.answer/],
    [() => score([''], LENGTH), /Every text in data is empty. Give the texts/],
    [() => score(['a'], { metrics: ['beauty'] }), /no metric "beauty"/],
    [() => score(['a'], { ...LENGTH, model: loadModel }), /options.model must be a model from loadModel/],
    [() => readTrace('package.json'), /package.json: .*not a Decode Lens trace/],
    [() => writeTrace(trace, 'a.json'), /^writeTrace: path must be a string/],
    [() => runText(trace.runs[0]), /^runText: trace must be a trace/],
    [() => runTokens(trace, 0), /^runTokens: run must be a run's id/],
  ]) {
    test(message.source, () =>
      assert.rejects(
        async () => call(),
        (error) => inputError(message)(error) && error instanceof InputError,
      ),
    );
  }
});

test('a conversation in any shape is answered, exported and analysed', async (t) => {
  const model = await freshModel(t);
  const asked = [{ role: 'user', content: SUM }];
  const options = { maxTokens: 6, thinking: false };
  const trace = await model.generate(SUM, options).finalTrace();
  const path = scratchFile('log.jsonl', `[]\n${JSON.stringify({ messages: asked })}`);
  for (const prompt of [
    asked,
    { conversations: [{ from: 'human', value: SUM }] },
    await readMessages(path, { row: 2 }),
  ])
    assert.deepEqual(runMessages(await model.generate(prompt, options).finalTrace()), runMessages(trace));

  const conversation = runMessages(trace);
  const reply = {
    role: 'assistant',
    content: generated(trace)
      .map(({ text }) => text)
      .join(''),
  };
  assert.deepEqual(conversation, { messages: [...asked, reply], thinking: false });
  assert.deepEqual(runMessages(await model.analyze(conversation)), conversation);
  assert.equal(runMessages(await model.analyze(conversation, { thinking: true })).thinking, true);
  conversation.messages[0].content = '';
  assert.equal(runMessages(trace).messages[0].content, SUM);

  const start = runTokens(trace).findIndex(({ role }) => role === 'user');
  const span = { start, end: start + 2 };
  const branched = await model.redecode(trace, { span, strategies: ['greedy'], write: ['9', '123'] });
  assert.deepEqual(
    ['r2', 'r3'].map((run) => runMessages(branched, run).messages[0].content),
    ['9+15+49=', '123+15+49='],
  );
  assert.throws(() => model.generate(asked, { chat: false }), inputError(/needs the chat template/));
  await assert.rejects(
    readMessages(path),
    inputError(/log.jsonl: Row 1, line 1: The conversation has no messages/),
  );
});
