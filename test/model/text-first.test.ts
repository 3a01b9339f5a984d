// Layers that come with each token, after the text, or in a later job are the same layers.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { after, test } from 'node:test';
import fc from 'fast-check';
import { planMeasuring } from '../../src/engine/measure-plan';
import { Runner } from '../../src/engine/runner';
import { ViewedTokens } from '../../src/engine/viewed-tokens';
import { parseTrace, serializeTrace } from '../../src/formats/trace-file';
import { conversationOf } from '../../src/trace/conversation';
import { positionsWithoutLayers } from '../../src/trace/missing-layers';
import { givenToken } from '../../src/trace/runs';
import { fitting } from '../support/fitting';
import { attempt, choose, generation, redecoding, SUMS } from '../support/jobs';
import { familyFolder, FIXTURES } from '../support/lens';
import { inputError } from '../support/scratch';

// A clock that stands still leaves no time for layers that nobody selected.
const [atOnce, later] = [true, false].map((isCheap) => new Runner({ isCheap: () => isCheap, now: () => 0 }));
after(() => Promise.all([atOnce, later].map((runner) => runner.run('unloadModel', null))));

const SUM = { model: SUMS, prompt: '70+15+49=', chat: {} };
const LLAMA = choose(familyFolder('llama'));

async function traced(runner, name, request, options = {}) {
  const { trace, error } = await attempt(runner, name, request, options);
  if (error) throw error;
  return parseTrace(serializeTrace(trace));
}

async function measured(base, request) {
  for (const plan of planMeasuring(base, base.runs))
    base = await traced(later, 'measure', { model: request.model, lens: request.lens, ...plan }, { base });
  return base;
}

function assertSame(actual, expected, path = 'trace') {
  if (typeof expected === 'number')
    return assert.ok(Math.abs(actual - expected) <= 2e-3, `${path}: ${actual} is not ${expected}`);
  if (typeof expected !== 'object' || expected === null) return assert.equal(actual, expected, path);
  const keysOf = (value) =>
    Object.keys(value).filter((key) => key !== 'tokensPerSecond' && value[key] !== undefined);
  assert.deepEqual(keysOf(actual).sort(), keysOf(expected).sort(), path);
  for (const key of keysOf(expected)) assertSame(actual[key], expected[key], `${path}.${key}`);
}

/** Runs a job in all three ways, and returns the trace. */
async function inEveryWay(name, request, base?) {
  const expected = await traced(atOnce, name, request, { base });
  const quick = await traced(later, name, { ...request, layers: 'final' }, { base });
  const added = (trace) => trace.runs.slice(base?.runs.length).flatMap(({ tokens }) => tokens);
  assert.ok(added(quick).every(({ layers, valley }) => !layers && !valley));
  const whole = await measured(quick, request);
  for (const trace of [whole, await traced(later, name, request, { base, inView: new ViewedTokens() })]) {
    assertSame(trace, expected);
    for (const { id, logprob, entropy, top, layers, decision } of added(trace).filter(({ top }) => top)) {
      assert.deepEqual(
        [layers.logprob.at(-1), layers.entropy.at(-1), layers.topIds.at(-1)],
        [logprob, entropy, top.ids.slice(0, 5)],
      );
      if (decision) assertSame(decision.initial[decision.candidates.indexOf(id)], Math.exp(logprob));
    }
  }
  added(quick).forEach((token, at) => assert.deepEqual({ ...added(whole)[at], ...token }, added(whole)[at]));
  return expected;
}

const strategies = fc.constantFrom(
  'sample',
  'top-k:5',
  'mirostat',
  'beam:2',
  'best-of:2',
  'dola',
  'confident',
);
const branches = fc.record(
  { strategy: strategies, seed: fc.nat(99), write: fc.constant('12') },
  { requiredKeys: ['strategy', 'seed'] },
);

function holdsFor(given, numRuns = 3) {
  const mode = fc.constantFrom('replace', 'continue');
  const several = fc.array(branches, { minLength: 1, maxLength: 3 });
  const property = fc.asyncProperty(
    strategies,
    fc.nat(99),
    several,
    mode,
    async (strategy, seed, own, mode) => {
      const base = await inEveryWay('generate', generation({ ...given, strategy, seed, maxTokens: 6 }));
      const { model, lens, edits } = given;
      await inEveryWay(
        'redecode',
        redecoding(base, [2, 4], own, { model, lens, edits, mode, maxTokens: 3 }),
        base,
      );
    },
  );
  return fc.assert(property, { seed: 15, numRuns });
}

test('a chat and its branches are the same in every way', () => holdsFor(SUM, 4));
test('so they are under an edit', () => holdsFor({ model: LLAMA, edits: [{ kind: 'ablate', site: '0.1' }] }));
test('through a tuned lens', () =>
  holdsFor({ model: LLAMA, lens: { folder: join(FIXTURES, 'lenses', 'tuned') } }));
test('in a mixture of experts', () => holdsFor({ model: choose(familyFolder('qwen3-moe')) }));
test('with an adapter', async () => {
  const fit = fitting('adapter', { model: LLAMA, settings: { steps: 4, learningRate: 0.01, trials: 1 } });
  await atOnce.run('fit', fit);
  await holdsFor({ model: choose(fit.folder) }, 2);
});

test('after soft tokens, which a trace does not store', async () => {
  const strategy = 'temperature:3+soft-thinking:gumbel=1';
  const messages = [
    { role: 'user', content: SUM.prompt },
    { role: 'assistant', content: '<think>\n' },
  ];
  const thinking = { model: SUMS, prompt: { messages }, strategy, seed: 3 };
  const base = await inEveryWay('generate', generation({ ...thinking, maxTokens: 14 }));
  const { tokens } = base.runs[0];
  assert.ok(tokens.filter(({ decision }) => decision?.values.soft).length > 5);
  const span: [number, number] = [tokens.length - 5, tokens.length - 2];
  const own = [{ strategy }, { strategy, force: '7' }, { strategy, write: '7' }, 'greedy'];
  for (const mode of ['replace', 'continue'])
    await inEveryWay('redecode', redecoding(base, span, own, { mode, maxTokens: 3 }), base);

  const quick = await traced(later, 'generate', generation({ ...thinking, layers: 'final' }));
  quick.runs[0].seed++;
  await assert.rejects(measured(quick, SUM), inputError(/soft tokens are not stored/));
});

test('and in a window that slides', async () => {
  const model = choose(familyFolder('gpt2'));
  const text = Array.from({ length: 160 }, (_, number) => `${number};`).join('');
  const base = await inEveryWay('analyze', { model, text });
  const { runs } = await inEveryWay('redecode', redecoding(base, [520, 524], ['sample', { force: 9 }]), base);
  assert.equal(runs[1].windowStart, 12);
});

/** Generates for a viewer. `order` has the position of each token as it gets its layers, and `finish` in its place. */
async function viewing(request, inView = new ViewedTokens(), watch?) {
  await later.run('unloadModel', null);
  const order = [];
  const result = await attempt(later, 'generate', generation({ ...SUM, ...request }), {
    inView,
    watch(event, stop) {
      if (event.type === 'finish') order.push('finish');
      if (event.tokens?.at(-1).layers) order.push(...event.tokens.map((_, at) => event.index + at));
      watch?.(event, stop);
    },
  });
  assert.ifError(result.error);
  return { ...result, order };
}

test('the text comes first, but for a selected token; then the visible, the reply, the messages and the template', async () => {
  const inView = new ViewedTokens();
  const at = (start, end = start + 1) => [{ run: 'r1', start, end }];
  const { run, order, events } = await viewing({}, inView, ({ index }) => {
    if (index === 19) inView.set({ selected: at(18), visible: at(21, 23) });
  });
  const rest = (isOwn) =>
    [...run.tokens.keys()].filter((own) => ![18, 21, 22].includes(own) && isOwn(run.tokens[own]));
  assert.deepEqual(order, [
    ...[18, 'finish', 21, 22],
    ...rest(({ origin }) => origin === 'generated'),
    ...rest(({ role }) => role === 'user'),
    ...rest(({ role }) => role === 'template'),
  ]);
  const steps = events.filter(({ tokens }) => tokens).map(({ index }) => index);
  assert.deepEqual(steps.slice(steps.indexOf(19), steps.indexOf(20)), [19, 18]);
  assert.deepEqual(
    [events[2], events.at(-1)],
    [true, false].map((active) => ({ type: 'measuring', run: 'r1', active })),
  );
});

test('a strategy that reads layers, and a caller that hands tokens on, get them with each token', async () => {
  for (const request of [{ strategy: 'confident' }, { layersAtOnce: true }])
    assert.equal((await viewing(request)).order.indexOf('finish'), 12);
});

test('Stop keeps the text and the layers so far, and the rest can be measured after the cache is gone', async () => {
  const expected = await traced(atOnce, 'generate', generation(SUM));
  const { trace, run } = await viewing({}, undefined, ({ tokens }, stop) => tokens?.[0].layers && stop());
  assert.equal(run.finish, 'length');
  assert.equal(positionsWithoutLayers(run).length, run.tokens.length - 13);
  await later.run('unloadModel', null);
  assertSame(await measured(trace, SUM), expected);
});

test('a follow-up, or a job on another model, does not wait for ever or lose the layers before it', async () => {
  const expected = await traced(atOnce, 'generate', generation(SUM));
  const [parent] = expected.runs;
  const messages = [...conversationOf(expected, parent).messages, { role: 'user', content: '1+2+3=' }];
  const branch = {
    id: 'r2',
    parent: 'r1',
    tokens: parent.tokens.map(givenToken),
    tracedModel: expected.model,
  };
  const request = generation({ model: SUMS, prompt: { messages }, branch });
  const seen = [];
  let next;
  const first = await viewing({}, undefined, (event) => {
    if (event.tokens?.at(-1).layers) seen.push('layers');
    if (event.type !== 'finish') return;
    const watch = ({ type }) => type === 'finish' && seen.push('follow-up');
    next = traced(later, 'generate', request, { base: expected, watch, inView: new ViewedTokens() });
  });
  const followUp = await next;
  assert.deepEqual(seen.slice(0, 2), ['follow-up', 'layers']);
  assertSame(first.trace, expected);
  assertSame(followUp, await inEveryWay('generate', request, expected));

  const waited = await viewing({}, undefined, ({ type }) => {
    if (type === 'finish') next = traced(later, 'generate', generation());
  });
  assertSame(waited.trace, expected);
  assert.equal((await next).runs[0].finish, 'length');
});

test('layers are measured only by the model, precision and lens that made the run', async () => {
  const lens = { folder: join(FIXTURES, 'lenses', 'tuned') };
  const quick = await traced(later, 'generate', generation({ model: LLAMA, lens, layers: 'final' }));
  await assert.rejects(measured(quick, { model: LLAMA }), inputError(/through another lens/));
  await assert.rejects(measured(quick, { model: SUMS }), inputError(/made with .*llama.*not builtin:sums/));
});
