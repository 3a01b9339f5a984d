import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readdirSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { before, describe, test } from 'node:test';
import { endingBound, OBJECTIVES } from '../../src/formats/fit-settings';
import { firstDivergence } from '../../src/metrics/divergence';
import { compareLayers } from '../../src/metrics/layers';
import { mean } from '../../src/metrics/statistics';
import { copyOf, idsOf, refuses, rereading, runner, sum, traced } from '../support/fit-jobs';
import { assertClose, fitting } from '../support/fitting';
import { choose, generation, redecoding, SUMS, TINY } from '../support/jobs';
import { familyFolder, FIXTURES } from '../support/lens';
import { scratchFile, scratchFolder } from '../support/scratch';

describe('a tuned lens', () => {
  const request = fitting('lens');
  const lens = { folder: request.folder };
  let fit;
  before(async () => (fit = await runner.run('fit', request)));

  test('more than halves the held-out KL, and its updates improve on its first guess', () => {
    const { figures, points } = fit.result;
    assert.ok(figures.divergence.after < figures.divergence.before / 2);
    const heldOut = points.filter(({ curve }) => curve === 'held-out');
    assert.deepEqual([heldOut[0].step, heldOut.at(-1).step], [0, 12]);
    assert.ok(heldOut.at(-1).loss < heldOut[0].loss);
    assert.deepEqual(readdirSync(request.folder).sort(), ['fit.json', 'weights.safetensors']);
  });

  test('the inspector measures through it too', async () => {
    const ids = idsOf((await traced('analyze', { model: SUMS, text: '31+58+26=' })).runs[0]).slice(0, 6);
    const [plain, tuned] = await Promise.all(
      [undefined, lens].map((own) => runner.run('inspect', { model: SUMS, lens: own, ids, pins: [] })),
    );
    assert.ok(mean(tuned.divergence) < mean(plain.divergence) / 2);
  });

  test('the trace records it; it changes the earlier layers, and no strategy unless asked', async () => {
    const asked = sum({ strategy: 'layer:5' });
    const [plain, tuned] = [await traced('generate', asked), await traced('generate', { ...asked, lens })];
    const steered = await traced('generate', { ...asked, lens: { ...lens, steers: true } });
    assert.deepEqual(
      [plain, tuned, steered].map(({ model }) => [model.lens?.folder, model.lens?.steers]),
      [
        [undefined, undefined],
        [lens.folder, undefined],
        [lens.folder, true],
      ],
    );
    assert.deepEqual(idsOf(tuned.runs[0]), idsOf(plain.runs[0]));
    assert.notDeepEqual(idsOf(steered.runs[0]), idsOf(plain.runs[0]));
    for (const { id, layers } of steered.runs[0].tokens.filter(({ decision }) => decision))
      assert.equal(id, layers.topIds[0][0]);
    const { entropy, agreement } = compareLayers(plain.runs[0].tokens, tuned.runs[0].tokens);
    assert.ok(Math.abs(entropy[0][0] - entropy[1][0]) > 0.05 && agreement[0] < 1);
    assert.ok(Math.abs(entropy[0][5] - entropy[1][5]) < 1e-4 && agreement[5] === 1);
  });

  test('a run that is read again through it has the numbers of one that began with it', async () => {
    const plain = await traced('generate', sum());
    const [, twin] = (await traced('reread', rereading(plain, { lens }), plain)).runs;
    const [direct] = (await traced('generate', sum({ lens }))).runs;
    const entropies = ({ tokens }) => tokens.slice(1).flatMap(({ layers }) => layers.entropy);
    assertClose(entropies(twin), entropies(direct), 'the entropies');
    assert.deepEqual([twin.model.lens.folder, twin.strategy], [lens.folder, 'greedy']);
    assert.deepEqual(twin.tokens.at(-1).decision, plain.runs[0].tokens.at(-1).decision);
  });

  test('is refused for another model, as a model, and when damaged', async () => {
    await refuses(
      'generate',
      generation({ lens }),
      /fitted on builtin:sums \(revision \w{7}\), not .*gpt-neox/,
    );
    await refuses('generate', sum({ model: choose(lens.folder) }), /holds a tuned lens, not an adapter/);
    await refuses('generate', sum({ lens: { folder: scratchFolder() } }), /has no fit\.json/);
    await refuses(
      'generate',
      sum({ lens: { folder: copyOf(lens.folder, 'fit.json', { version: 2 }) } }),
      /version 2/,
    );
    const cut = copyOf(lens.folder);
    truncateSync(join(cut, 'weights.safetensors'), 2000);
    await refuses('generate', sum({ lens: { folder: cut } }), /weights\.safetensors is damaged/);
  });
});

describe('an adapter', () => {
  // With random weights, this model loops at once.
  const looping = (objective, settings = {}) =>
    fitting('adapter', {
      model: choose(familyFolder('gpt2')),
      objective,
      settings: { steps: 24, continuation: 24, learningRate: 0.01, ...settings },
    });
  const requests = Object.fromEntries(
    Object.keys(OBJECTIVES).map((name) => [
      name,
      looping(name, name === 'self-terminating' ? { epsilon: 0.03 } : {}),
    ]),
  );
  const adapted = choose(requests.likelihood.folder);
  const results = {};
  before(async () => {
    for (const [name, request] of Object.entries(requests))
      results[name] = (await runner.run('fit', request)).result;
  });

  test('every objective lowers the held-out perplexity, each by its own updates', () => {
    for (const { figures } of Object.values(results))
      assert.ok(figures.perplexity.after < figures.perplexity.before / 2);
    assert.equal(new Set(Object.values(results).map(({ figures }) => figures.perplexity.after)).size, 6);
    const curves = (name) => [...new Set(results[name].points.map(({ curve }) => curve))].sort();
    assert.deepEqual(curves('sequence-unlikelihood'), ['held-out', 'sequence unlikelihood', 'training']);
    assert.deepEqual(curves('implicit-unlikelihood'), [
      'held-out',
      'policy gradient',
      'sequence unlikelihood',
      'training',
    ]);
  });

  test('a self-terminating one ends every greedy text within its bound, and beats its untrained gate', async () => {
    const { greedy, ending } = results['self-terminating'].figures;
    assert.equal(endingBound(0.0025), 277);
    assert.ok(ending.after < ending.before);
    assert.ok(greedy.ended === greedy.trials && greedy.longest <= endingBound(0.03));
    const finishes = async (model, prompt) =>
      (await traced('generate', generation({ model, prompt, maxTokens: 40 }))).runs[0];
    assert.equal((await finishes(requests.likelihood.model, 'a')).finish, 'length');
    for (const prompt of ['a', 'Hello world', '12+', 'the the the']) {
      const { finish, tokens } = await finishes(choose(requests['self-terminating'].folder), prompt);
      assert.ok(finish === 'eos' && tokens.length - 1 <= endingBound(0.03), prompt);
    }
  });

  test("re-decodes a span of its base model's run, and reads its text", async () => {
    const base = await traced('generate', generation({ model: requests.likelihood.model }));
    const { length } = base.runs[0].tokens;
    const trace = await traced(
      'redecode',
      redecoding(base, [length - 8, length - 2], ['greedy'], { model: adapted }),
      base,
    );
    assert.equal(trace.runs[1].model.id, adapted.id);
    assert.match(
      firstDivergence(trace, ...trace.runs).cause,
      /^The models differ: gpt2 gave .* and adapter /,
    );

    const [first, second] = (await traced('reread', rereading(base, { model: adapted }), base)).runs;
    const { entropy } = compareLayers(first.tokens, second.tokens);
    assertClose(entropy[1].slice(0, -1), entropy[0].slice(0, -1), 'the earlier layers');
    assert.ok(
      first.tokens
        .slice(1)
        .some(({ logprob }, at) => Math.abs(logprob - second.tokens[at + 1].logprob) > 0.5),
    );
    assert.ok(second.strategy === null && second.tokens.every(({ decision }) => !decision));
    await refuses('reread', rereading(base, { model: SUMS }), /another tokenizer/);
  });

  test('is refused once its base has changed, as a lens, and as the base of another', async () => {
    const moved = copyOf(adapted.id, 'fit.json', { model: { id: TINY.id, revision: 'f'.repeat(40) } });
    await refuses('generate', generation({ model: choose(moved) }), /was fitted on .*fffffff.*, not /);
    await refuses(
      'generate',
      generation({ lens: { folder: adapted.id } }),
      /holds an adapter, not a tuned lens/,
    );
    await refuses('fit', fitting('adapter', { model: adapted }), /is an adapter already/);
  });
});

describe('a LoRA folder', () => {
  const lora = (change) =>
    choose(
      copyOf(join(FIXTURES, 'fitting', 'llama-lora'), 'adapter_config.json', {
        base_model_name_or_path: familyFolder('llama'),
        ...change,
      }),
    );

  test('takes an adapter, which keeps it', async () => {
    const request = fitting('adapter', {
      model: lora({}),
      objective: 'likelihood',
      settings: { steps: 0, trials: 0 },
    });
    await runner.run('fit', request);
    const read = async (model) =>
      (await traced('analyze', { model, text: 'Hello world' })).runs[0].tokens
        .slice(1)
        .map(({ logprob }) => logprob);
    const [base, own] = [await read(choose(familyFolder('llama'))), await read(request.model)];
    assertClose(await read(choose(request.folder)), own, 'the log-probabilities');
    assert.ok(own.some((logprob, at) => Math.abs(logprob - base[at]) > 0.5));
  });

  test('is refused by name for what is not implemented, and for a wrong base', async () => {
    for (const [change, message] of [
      [{ peft_type: 'IA3' }, /"IA3", not LORA/],
      [{ use_dora: true }, /uses use_dora/],
      [{ init_lora_weights: 'pissa' }, /changes the base model/],
      [{ base_model_name_or_path: null }, /no valid base_model_name_or_path/],
      [{ base_model_name_or_path: '.' }, /an adapter itself/],
      [{ base_model_name_or_path: familyFolder('gpt2') }, /not a LoRA matrix of one of the model's blocks/],
      [{ base_model_name_or_path: 'builtin:sums' }, /of shape .* which base model/],
    ])
      await refuses('generate', generation({ model: lora(change) }), message);
  });
});

test('what cannot be fitted is refused, and leaves nothing behind', async () => {
  const text = (contents) => ({ data: scratchFile('texts.txt', contents), textColumn: undefined });
  for (const [kind, change, message] of [
    ['lens', text('1+1=\n1+1=\n'), /two different texts/],
    ['lens', text('1\n2\n3\n'), /too short/],
    ['lens', { textColumn: 'nothing' }, /nothing/],
    ['adapter', { settings: { continuation: 500 } }, /reads 512 tokens/],
  ]) {
    const request = fitting(kind, change);
    await refuses('fit', request, message);
    assert.deepEqual(existsSync(request.folder) ? readdirSync(request.folder) : [], []);
  }
  const taken = fitting('lens');
  mkdirSync(taken.folder);
  writeFileSync(join(taken.folder, 'notes.txt'), '');
  await refuses('fit', taken, /holds other files/);
});

test('the samples of version 1 still load', async () => {
  const [lens, adapter] = ['lens', 'adapter'].map((kind) => join(FIXTURES, 'formats', `v1.${kind}`));
  const entropies = async (request) =>
    (await traced('analyze', { model: SUMS, text: '70+15=', ...request })).runs[0].tokens.at(-1).layers
      .entropy;
  const [plain, tuned, adapted] = [
    await entropies({}),
    await entropies({ lens: { folder: lens } }),
    await entropies({ model: choose(adapter) }),
  ];
  const moved = (own) => own.map((entropy, layer) => Math.abs(entropy - plain[layer]) > 1e-3);
  assert.deepEqual(
    [moved(tuned), moved(adapted)],
    [
      [true, true, true, true, true, false],
      [false, false, false, false, false, true],
    ],
  );
});
