// Edits as part of a branch, and the jobs that ask why.
import assert from 'node:assert/strict';
import os from 'node:os';
import { test } from 'node:test';
import { branchesOfSamples, planForks } from '../../src/causes/fork-plan';
import { tracedText } from '../../src/causes/traced-text';
import { firstDivergence } from '../../src/metrics/divergence';
import { range, sum as total } from '../../src/metrics/statistics';
import { PrefixCache } from '../../src/model/kv-cache/prefix-cache';
import { runLabel, tokensOf } from '../../src/trace/runs';
import { assertAttributions, assertEdits, assertNear, logprobsOf } from '../support/causes';
import { idsOf, refuses, rereading, runner, sum, traced } from '../support/fit-jobs';
import { fitting } from '../support/fitting';
import { attempt, choose, generation, redecoding, SUMS, TINY } from '../support/jobs';
import { assertText, familyFolder, readFixture } from '../support/lens';
import { openModel } from '../support/models';

const ablate = (site, more = {}) => ({ kind: 'ablate', site, ...more });
const steer = (strength, more = {}) => ({
  kind: 'steer',
  block: 1,
  strength,
  positive: ['99+9'],
  negative: ['11+1'],
  ...more,
});
const logprobs = (tokens) => tokens.slice(1).map(({ logprob }) => logprob);
const about = (trace, position, run = trace.runs.at(-1)) => ({
  model: choose(trace.model.id),
  ...tracedText(trace, run, position),
});
const worked = (request = {}) => traced('generate', sum({ maxTokens: 48, ...request }));
const replyStart = (trace) => trace.runs[0].tokens.findIndex(({ origin }) => origin === 'generated');

test('an edited branch is saved with its edit, and Compare names that as the cause', async () => {
  const base = await worked({ strategy: 'temperature:0.5' });
  const start = replyStart(base);
  const branches = [
    { edits: [ablate('mlp.0')] },
    {},
    { edits: [steer(0)] },
    { edits: [ablate('mlp.0')], seed: 5, strategy: 'sample' },
  ];
  const request = redecoding(
    base,
    [start, start],
    branches.map((own) => ({ strategy: 'temperature:0.5', ...own })),
    { mode: 'continue', maxTokens: 48 },
  );
  const trace = await traced('redecode', request, base);
  const [parent, ablated, plain, idle, mixed] = trace.runs;
  assert.deepEqual(
    [base.version, trace.version, ablated.edits, plain.edits],
    [1, 3, [ablate('mlp.0')], undefined],
  );
  assert.equal(runLabel(ablated), 'temperature:0.5, MLP 0 zeroed');
  // They shared their passes and their noise with the ablated one.
  for (const same of [plain, idle]) assert.deepEqual(idsOf(same), idsOf(parent).slice(start));
  assert.match(
    firstDivergence(trace, parent, ablated).cause,
    /^The edit is the cause: with MLP 0 zeroed the model gave ".+", and without it ".+"\.$/,
  );
  assert.match(firstDivergence(trace, parent, mixed).cause, /^The edits and the strategies both differ/);
});

test('an edited run takes no cached state and no measurement from an unedited one, even before its edit begins', async (t) => {
  const read = async (edits?) =>
    (await traced('analyze', { model: TINY, text: 'Hello there, world. And hello again.', edits })).runs[0]
      .tokens;
  const plain = await read();
  const commits = t.mock.method(PrefixCache.prototype, 'commit');
  const late = await read([ablate('attn.0', { positions: { start: 4 } })]);
  assert.equal(commits.mock.callCount(), plain.length - 1);
  // Position 4 predicts the token at 5.
  assertNear(logprobs(late).slice(0, 4), logprobs(plain).slice(0, 4), 'before the edit', 1e-5);
  assert.ok(Math.abs(late[5].logprob - plain[5].logprob) > 0.01);
  assert.deepEqual(await read(), plain);
  assert.deepEqual(await read([ablate('attn.0', { positions: { start: 4 } })]), late);
  assert.equal(commits.mock.callCount(), plain.length - 1, 'each finds its own states again');
});

test('a random control has the norm of its steering vector, and another direction', async () => {
  const runs = [];
  for (const edit of [steer(2), steer(2, { random: true }), steer(-4)])
    runs.push((await traced('analyze', { model: SUMS, text: '12+30=42', edits: [edit] })).runs[0]);
  const [real, control, double] = runs.map(({ edits }) => edits[0].relativeNorm);
  assertNear([control, double], [real, 2 * real], 'the norms', 1e-2);
  assert.notDeepEqual(logprobs(runs[1].tokens), logprobs(runs[0].tokens));
});

test('a question about an edited run is answered under its edits, and one about its kept start under none', async () => {
  const base = await worked();
  const start = replyStart(base) + 4;
  const edits = [ablate('1.0'), steer(0.5)];
  const trace = await traced('redecode', redecoding(base, [start, start + 3], [{ edits }]), base);
  for (const position of [start - 1, start + 1]) {
    const { id, top } = tokensOf(trace, trace.runs[1])[position];
    const rival = top.ids.findIndex((other) => other !== id);
    const found = await runner.run('attribute', {
      ...about(trace, position),
      position,
      against: top.ids[rival],
      head: '1.0',
    });
    assertNear(
      found.difference,
      top.logprobs[top.ids.indexOf(id)] - top.logprobs[rival],
      "the trace's own difference",
    );
    assertNear(total(found.head.contributions), found.heads[1][0], "the head's sources");
    assertNear(found.restParts.rounding, 0, 'rounding');
    const isEdited = position > start;
    assert.deepEqual(
      [found.heads[1][0] === 0, found.restParts.edits !== 0, found.notes.length],
      [isEdited, isEdited, Number(isEdited)],
    );
  }
});

test("attribution on an adapter explains the adapter's own logits", async () => {
  const fit = fitting('adapter', {
    objective: 'likelihood',
    settings: { steps: 8, trials: 0, learningRate: 0.02 },
  });
  await runner.run('fit', fit);
  const trace = await traced('analyze', {
    model: choose(fit.folder),
    text: '12+30=42',
    edits: [ablate('0.1')],
  });
  const { id, logprob, top } = trace.runs[0].tokens[4];
  const rival = top.ids.findIndex((other) => other !== id);
  const found = await runner.run('attribute', { ...about(trace, 4), position: 4, against: top.ids[rival] });
  assertNear(found.difference, logprob - top.logprobs[rival], 'the difference');
  assert.ok(Math.abs(found.restParts.edits) > 0.01 && found.heads[0][1] === 0);
});

test('a rereading under an edit keeps the tokens, and drops what the strategy did without it', async () => {
  const base = await worked();
  const [parent, reread] = (await traced('reread', rereading(base, { edits: [ablate('mlp.2')] }), base)).runs;
  assert.deepEqual(
    [idsOf(reread), reread.strategy, reread.tokens.at(-1).decision],
    [idsOf(parent), null, undefined],
  );
  assert.notDeepEqual(logprobs(reread.tokens), logprobs(parent.tokens));
});

test('sources reuse their passes for another span of the reply, and drops are what removal gives', async (t) => {
  const trace = await traced(
    'generate',
    generation({ prompt: 'One is red. Two is blue. Six is not. So', maxTokens: 6 }),
  );
  const start = replyStart(trace);
  const ask = (span, more = {}) =>
    runner.run('sources', { ...about(trace, span.start), span, scoresAhead: true, ...more });
  const first = await ask({ start, end: start + 2 });
  assert.deepEqual(
    first.sources.map(({ text }) => text),
    ['One is red. ', 'Two is blue. ', 'Six is not. '],
  );
  await runner.run('analyze', { model: TINY, text: 'x' });
  const asked = t.mock.method(PrefixCache.prototype, 'nodeOf');
  const later = await ask({ start: start + 3, end: start + 5 });
  assert.equal(asked.mock.callCount(), 0);

  const { model } = await openModel(TINY.id);
  t.after(() => model.dispose());
  const { start: from, end: to, drop } = later.sources[1];
  const ids = idsOf(trace.runs[0])
    .slice(0, start + 5)
    .toSpliced(from, to - from);
  const without = total((await logprobsOf({ model, tokenizer: { endTokens: [] } }, ids)).slice(-2));
  assertNear(
    [later.logprob, drop],
    [total(logprobs(trace.runs[0].tokens).slice(start + 2, start + 4)), later.logprob - without],
    'the drop',
  );

  const words = await ask({ start, end: start + 2 }, { level: 'words', within: { start: from, end: to } });
  assert.deepEqual(
    words.sources.map(({ text }) => text.trim()),
    ['Two', 'is', 'blue.'],
  );
});

test('forks find the line that decides a wrong answer, and their samples open as branches', async () => {
  const messages = [
    { role: 'user', content: '70+15+49=' },
    { role: 'assistant', content: '<think>\n70+15=75\n' },
  ];
  const trace = await worked({ prompt: { messages } });
  const plan = planForks(trace, trace.runs[0], { samples: 12, strategy: 'temperature:0.7' });
  const updates = [];
  const request = { ...about(trace, plan.reply.start), plan };
  const forks = await runner.run('forks', request, { onEvent: ({ forks }) => forks && updates.push(forks) });
  assert.deepEqual(
    [forks.answers[0].text, forks.own, forks.complete, updates[0].complete],
    ['124', 0, true, false],
  );
  assert.equal(forks.points.flatMap(({ samples }) => samples).length, plan.cost.samples);
  for (const { shares } of forks.points)
    assertNear(total(shares.map(({ value }) => value)), 1, 'the shares', 1e-9);
  const jumps = forks.points.filter(({ change }) => change.low > 0);
  assert.deepEqual(
    jumps.map(({ text }) => text.trim()),
    ['70+15=75'],
  );
  assert.ok(jumps[0].shares[forks.answers.findIndex(({ text }) => text === '134')].value > 0.5);

  const samples = jumps[0].samples.slice(0, 3);
  const { span, branches, ...settings } = branchesOfSamples(plan, jumps[0], samples);
  const opened = await traced(
    'redecode',
    redecoding(trace, [span.start, span.end], branches, settings),
    trace,
  );
  assert.deepEqual(
    opened.runs.slice(1).map((run) => [idsOf(run), run.finish, run.notes]),
    samples.map(({ ids, finish }) => [ids, finish, undefined]),
  );
});

test('a reply that was cut off is sampled to its end, and its last line gets no change', async () => {
  const trace = await worked({ maxTokens: 8 });
  const plan = planForks(trace, trace.runs[0], { samples: 4, answer: '134' });
  const { points, answers, own } = await runner.run('forks', { ...about(trace, plan.reply.start), plan });
  assert.ok(points.every(({ samples }) => samples.every(({ finish }) => finish === 'eos')));
  assert.deepEqual(
    [answers[own].kind, points.map(({ change }) => change !== undefined)],
    ['unfinished', [true, false]],
  );
});

test('at tokens, each choice is forced and counts by its probability; Stop keeps what is whole', async () => {
  const trace = await traced('generate', generation({ prompt: 'Count: 1 2', maxTokens: 4 }));
  const plan = planForks(trace, trace.runs[0], {
    at: 'tokens',
    samples: 20,
    answer: '0',
    answerPattern: '([a-m]|[n-z])\\W*$',
  });
  const request = { ...about(trace, plan.reply.start), plan };
  const { points, answers } = await runner.run('forks', request);
  for (const { choices, samples, shares } of points) {
    assert.ok(samples.every(({ force, ids }) => ids[0] === force));
    const hits = (id, answer) =>
      samples.filter((sample) => sample.force === id && sample.answer === answer).length;
    const mass = total(choices.map(({ probability }) => probability));
    const expected = range(answers.length).map(
      (answer) => total(choices.map(({ id, probability }) => (probability * hits(id, answer)) / 20)) / mass,
    );
    assertNear(
      shares.map(({ value }) => value),
      expected,
      'the shares',
      1e-9,
    );
  }

  const stop = new AbortController();
  const stopped = await runner.run('forks', request, {
    signal: stop.signal,
    onEvent: ({ forks }) => forks && stop.abort(),
  });
  const kept = stopped.points.flatMap(({ samples }) => samples);
  assert.ok(!stopped.complete && kept.length > 0 && kept.length < plan.cost.samples);
  assert.ok(kept.every(({ finish }) => finish !== 'stopped'));
});

test('bad questions and edits are refused with the way out, before any run is made', async () => {
  const trace = await traced('analyze', { model: SUMS, text: '12+30=42' });
  const attributing = (more) => ({ ...about(trace, 7), position: 7, ...more });
  await refuses(
    'attribute',
    attributing({ against: '43' }),
    /^The rival "43" is not one token\. Choose one of its parts: "4", "3"/,
  );
  await refuses('attribute', attributing({ against: '2' }), /both "2"\. Choose another rival/);
  await refuses(
    'attribute',
    attributing({ head: '2.99' }),
    /no head 2\.99: the heads of block 2 run from 2\.0 to 2\.\d/,
  );
  await refuses('attribute', attributing({ head: 'mlp.2' }), /not one head/);
  await refuses('attribute', attributing({ position: 0 }), /first token, which nothing predicts/);
  await refuses('attribute', attributing({ position: 8 }), /positions run from 0 to 7/);
  await refuses(
    'sources',
    { ...about(trace, 7), span: { start: 5, end: 7 }, within: { start: 0, end: 6 } },
    /must be a range before the span/,
  );

  const patching = (more) => ({
    model: SUMS,
    clean: '12+30=4',
    corrupt: '15+30=4',
    target: '2',
    against: '5',
    ...more,
  });
  await refuses(
    'patch',
    patching({ corrupt: '155+30=4' }),
    /has 7 tokens and the corrupt one 8: from position 1, the first has "2" where the second has "5" "5"/,
  );
  await refuses('patch', patching({ corrupt: '12+30=4' }), /same tokens/);
  await refuses(
    'patch',
    patching({ edits: range(6).map((block) => ablate(`attn.${block}`)) }),
    /nothing to recover/,
  );

  for (const [edit, message] of [
    [ablate('6.0'), /no head 6\.0: its blocks run from 0 to 5/],
    [ablate('1.0', { meanOver: ['7'] }), /leaves out each text's first token/],
    [steer(1, { block: 6 }), /no block 6/],
    [steer(1, { negative: ['99+9'] }), /no direction to steer in/],
  ]) {
    const { error, trace } = await attempt(runner, 'generate', sum({ edits: [edit] }));
    assert.deepEqual([error.name, trace], ['InputError', undefined]);
    assert.match(error.message, message);
  }
  const hybrid = { model: choose(familyFolder('qwen3.5')), text: 'Hello' };
  await refuses('analyze', { ...hybrid, edits: [ablate('0.1')] }, /counts as one part\. Name it attn\.0/);
  const placed = [ablate('0.0', { positions: { start: 900 } })];
  await refuses('analyze', { model: SUMS, text: '1+'.repeat(300), edits: placed }, /has no fixed place/);
  assert.match(
    (await traced('analyze', { model: SUMS, text: '1+1', edits: placed })).runs[0].notes.join(),
    /changed nothing/,
  );
});

test("without room for two graphs, the hooked one takes the plain one's place and its cache", async (t) => {
  const pair = await openModel(familyFolder('llama'));
  t.after(() => pair.model.dispose());
  const [first, branch] = readFixture('families', 'llama', 'expected.json').texts;
  await assertText(pair.model, first, true);
  const asked = [t.mock.method(os, 'freemem', () => 1), t.mock.method(os, 'totalmem', () => 1)];
  const expected = readFixture('causes', 'families', 'llama.json');
  await assertAttributions(pair, expected);
  assert.ok(asked.some(({ mock }) => mock.callCount() > 0));
  await assertEdits(pair, expected);
  await assertText(pair.model, branch, false);
});
