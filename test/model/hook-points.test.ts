import assert from 'node:assert/strict';
import { test } from 'node:test';
import { prefixesOf } from '../../src/decoding/prefix';
import { sum } from '../../src/metrics/statistics';
import { resolveCheckpoint } from '../../src/model/checkpoint/resolve';
import { openModelRunner } from '../../src/model/runtime/model-runner';
import { openSource } from '../../src/model/source';
import { runner, traced } from '../support/fit-jobs';
import { assertClose, fitting } from '../support/fitting';
import { choose } from '../support/jobs';
import { familyFolder } from '../support/lens';
import { openModel } from '../support/models';

const prefix = prefixesOf([5, 6, 7]).at(-1);
const statesOf = async (model) => (await model.predict({ prefix, lensRequests: [] })).states;

/** Adds `amount` to the last state of each token. */
const shift = (model, amount, seen = []) => ({
  key: `shift ${amount}`,
  at: `blocks.${model.layers - 1}.resid.post`,
  async apply(tokens) {
    for (const { token, state } of tokens) {
      seen.push(token);
      state.set(state.map((value) => value + amount));
    }
  },
});

test('a graph edit changes what follows its hook point, and nothing before it', async (t) => {
  const source = await openSource(await resolveCheckpoint(familyFolder('llama')), 'fp32', {});
  t.after(() => source.close());
  const run = async (...points) => {
    const apply = (graph, output) => graph.op('Mul', [output, graph.scalar(0)]);
    const edits = points.map((at) => ({ at, apply }));
    const model = await openModelRunner({ ...source, edits }, { provider: 'cpu', threads: 1 });
    return statesOf(model).finally(() => model.dispose());
  };
  const [plain, skipped] = [await run(), await run('blocks.1.attn.o_proj', 'blocks.1.mlp.down_proj')];
  assert.deepEqual(skipped[1], plain[1]);
  // Block 1 writes layer 2, and now adds nothing to the residual stream.
  assert.deepEqual(skipped[2], skipped[1]);
  assert.notDeepEqual(plain[2], plain[1]);
});

test('queries with different edits share a pass but no state, and equal edits share the cache', async (t) => {
  const { model } = await openModel(familyFolder('llama'));
  t.after(() => model.dispose());
  const seen = [];
  const edited = (amount) => model.withEdits([shift(model, amount, seen)]);
  const [plain, one, two] = await Promise.all([model, edited(1), edited(2)].map(statesOf));
  for (const [amount, states] of [plain, one, two].entries()) {
    assertClose(
      [...states.at(-1)],
      [...plain.at(-1)].map((value) => value + amount),
      'the last state',
    );
    assertClose([...states[1]], [...plain[1]], 'an earlier state');
  }
  assert.deepEqual(seen.splice(0), [5, 6, 7, 5, 6, 7]);
  assert.equal(await statesOf(edited(1)), one);
  assert.equal(await statesOf(model), plain);
  assert.deepEqual(seen, []);
});

test('an edit that fails leaves nothing in the cache, and one that a block would read is refused', async (t) => {
  const { model } = await openModel(familyFolder('llama'));
  t.after(() => model.dispose());
  const failing = { ...shift(model, 1), apply: () => Promise.reject(new Error('No.')) };
  await assert.rejects(statesOf(model.withEdits([failing])), /No\./);
  const seen = [];
  await statesOf(model.withEdits([shift(model, 1, seen)]));
  assert.deepEqual(seen, [5, 6, 7]);
  await assert.rejects(statesOf(model.withEdits([{ ...shift(model, 2), at: 'embed' }])), /but not embed/);
});

test('a model and its adapters take turns on one loaded copy, each with its own numbers', async () => {
  const settings = { steps: 8, trials: 0, learningRate: 0.02 };
  const fits = ['likelihood', 'self-terminating'].map((objective) =>
    fitting('adapter', { objective, settings }),
  );
  for (const fit of fits) await runner.run('fit', fit);
  const models = [fits[0].model, ...fits.map(({ folder }) => choose(folder))];
  const read = async (model, text) => {
    const trace = await traced('analyze', { model, text });
    assert.equal(trace.model.id, model.id);
    return trace.runs[0].tokens.slice(1).map(({ logprob }) => logprob);
  };
  const alone = [];
  for (const model of models) {
    await runner.run('unloadModel', null);
    alone.push(await read(model, '12+34+56=102'));
  }
  assert.equal(new Set(alone.map((logprobs) => sum(logprobs).toFixed(1))).size, 3);

  const lines = [];
  for (const model of models) {
    await runner.run('loadModel', { model }, { onEvent: ({ line }) => lines.push(line) });
    await read(model, '12+34');
  }
  assert.deepEqual(
    lines.filter((line) => line !== undefined).map((line) => line.split(' ')[0]),
    ['Attached', 'Attached'],
  );
  // Each goes on from the start that it left in the cache.
  for (const [index, model] of models.entries())
    assertClose(await read(model, '12+34+56=102'), alone[index], model.id);
});
