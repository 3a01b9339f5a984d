// Runs dist/engine.js and dist/cli.js too, which `npm test` builds first.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join, resolve } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { EngineClient } from '../../src/engine/client';
import { Runner } from '../../src/engine/runner';
import { firstDivergence } from '../../src/metrics/divergence';
import { compareLayers } from '../../src/metrics/layers';
import { mean } from '../../src/metrics/statistics';
import { endingBound, OBJECTIVES } from '../../src/trace/fit';
import { parseTrace, serializeTrace } from '../../src/trace/parse';
import { tokensOf } from '../../src/trace/runs';
import { assertClose, fitting, SUMS_DATA, tensorsIn } from '../support/fitting';
import { attempt, choose, generation, redecoding, SUMS, TINY } from '../support/jobs';
import { familyFolder, FIXTURES } from '../support/lens';
import { inputError, scratchFile, scratchFolder } from '../support/scratch';

const runner = new Runner();
after(() => runner.run('unloadModel', null));

const idsOf = (run) => run.tokens.map(({ id }) => id);
const sum = (request = {}) => generation({ model: SUMS, prompt: '70+15+49=', chat: {}, ...request });
const traced = async (name, request, base?) => {
  const { trace, error } = await attempt(runner, name, request, { base });
  assert.equal(error, null);
  return parseTrace(serializeTrace(trace));
};
const rereading = (trace, request) => {
  const [parent] = trace.runs;
  return {
    model: SUMS,
    id: 'r2',
    parent,
    tokens: tokensOf(trace, parent),
    tracedModel: trace.model,
    ...request,
  };
};
function copyOf(folder, file?, change?) {
  const copy = scratchFolder();
  cpSync(folder, copy, { recursive: true });
  if (file)
    writeFileSync(
      join(copy, file),
      JSON.stringify({ ...JSON.parse(readFileSync(join(copy, file), 'utf8')), ...change }),
    );
  return copy;
}
const refuses = (name, request, message) => assert.rejects(runner.run(name, request), inputError(message));

/** Runs a fit, and calls `act` when it first reports that step. */
function fitUntil(engine, request, step, act = (stop) => stop()) {
  const controller = new AbortController();
  const steps = [];
  const onEvent = ({ type, fit }) => {
    if (type !== 'fit') return;
    if (fit.step === step && !steps.includes(step)) act(() => controller.abort());
    steps.push(fit.step);
  };
  return engine.run('fit', request, { signal: controller.signal, onEvent }).then((fit) => ({ fit, steps }));
}

async function assertSameWeights(a, b) {
  const [first, second] = await Promise.all(
    [a, b].map((folder) => tensorsIn(join(folder, 'weights.safetensors'))),
  );
  for (const [name, { data }] of Object.entries(first())) assertClose(second()[name].data, data, name, 1e-3);
}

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
    assert.ok(Math.abs(entropy[1].at(-1) - entropy[0].at(-1)) > 0.05);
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
    const written = async (model) => idsOf((await traced('generate', generation({ model }))).runs[0]);
    assert.deepEqual(await written(choose(request.folder)), await written(request.model));
    assert.notDeepEqual(await written(choose(familyFolder('llama'))), await written(request.model));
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

describe('stopping and resuming', () => {
  const implicit = {
    objective: 'implicit-unlikelihood',
    model: choose(familyFolder('gpt2')),
    settings: { steps: 24 },
  };
  // An adapter's updates come in rounds of 8, and one that is cut short is done again.
  for (const [kind, own, stop, resumed] of [
    ['lens', {}, 5, 5],
    ['adapter', implicit, 11, 8],
  ]) {
    test(`stopped and resumed, the ${kind} ends as an unbroken one does`, async () => {
      const [whole, broken] = [fitting(kind, own), fitting(kind, own)];
      const { result } = await runner.run('fit', whole);
      await assert.rejects(fitUntil(runner, broken, stop), { name: 'AbortError' });
      await refuses(
        'generate',
        kind === 'lens' ? sum({ lens: broken }) : sum({ model: choose(broken.folder) }),
        /has not finished/,
      );
      await refuses('fit', { ...broken, settings: { ...broken.settings, seed: 1 } }, /has seed 0, not 1/);
      await refuses('fit', { ...broken, textColumn: 'answer' }, /has other texts/);
      await refuses('fit', { ...broken, model: TINY }, /was fitted on/);

      const { fit, steps } = await fitUntil(runner, broken, -1);
      assert.equal(steps[0], resumed);
      const outline = ({ points }) => points.map(({ curve, step }) => [curve, step]);
      assert.deepEqual(outline(fit.result), outline(result));
      await assertSameWeights(whole.folder, broken.folder);
      await refuses('fit', broken, /holds a finished fit/);
    });
  }

  test('another seed gives other weights', async () => {
    const requests = [0, 1].map((seed) =>
      fitting('adapter', { objective: 'likelihood', settings: { seed, trials: 0 } }),
    );
    for (const request of requests) await runner.run('fit', request);
    await assert.rejects(assertSameWeights(requests[0].folder, requests[1].folder), /is off by/);
  });

  test('a killed engine leaves the last snapshot, and a damaged one is named', async (t) => {
    const client = new EngineClient({ enginePath: resolve('dist/engine.js') });
    t.after(() => client.dispose());
    const request = fitting('lens', { settings: { steps: 100 } });
    await assert.rejects(fitUntil(runner, request, 4), { name: 'AbortError' });
    await assert.rejects(
      fitUntil(client, request, 6, () => process.kill(client.pid, 'SIGKILL')),
      /engine was killed/,
    );

    const damaged = copyOf(request.folder);
    truncateSync(join(damaged, 'resume.safetensors'), 4000);
    await refuses('fit', { ...request, folder: damaged }, /resume\.safetensors is damaged\. Delete it/);
    const { fit, steps } = await fitUntil(client, request, -1);
    assert.deepEqual([steps[0], fit.result.points.at(-1).step], [4, 100]);
  });

  test('a full disk at the end loses no update', { skip: !existsSync('/dev/full') }, async () => {
    const request = fitting('lens');
    const weights = join(request.folder, 'weights.safetensors');
    await assert.rejects(
      fitUntil(runner, request, 1, () => symlinkSync('/dev/full', weights)),
      inputError(/disk|space/i),
    );
    rmSync(weights);
    assert.equal((await fitUntil(runner, request, -1)).steps[0], 12);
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

test('the command line fits, uses the lens, compares, and runs an adapter in an experiment', async () => {
  const folder = scratchFolder();
  const cli = (...args) =>
    new Promise((done) =>
      execFile(
        process.execPath,
        [resolve('dist/cli.js'), ...args],
        { cwd: folder },
        (error, stdout, stderr) => done({ code: error?.code ?? 0, stdout, stderr }),
      ),
    );
  const output = async (...args) => {
    const { code, stdout, stderr } = await cli(...args);
    assert.equal(code, 0, stderr);
    return stdout;
  };
  const data = resolve(SUMS_DATA.data);
  const small = [data, '--text', 'question', '--model', 'builtin:sums', '--tokens', '300', '--steps', '8'];
  const [table, json] = await Promise.all([
    output('fit', 'lens', ...small, '-o', 'lens'),
    output(
      'fit',
      'adapter',
      ...small,
      '--objective',
      'tldr',
      '--learning-rate',
      '0.1',
      '--trials',
      '0',
      '-o',
      'adapter',
      '--json',
    ),
  ]);
  assert.match(table, /Plain KL +Tuned KL[^]*--lens lens/);
  assert.equal(JSON.parse(json).settings.learningRate, 0.1);

  await output(
    'generate',
    '--model',
    'builtin:sums',
    '--lens',
    'lens',
    '--prompt',
    '70+',
    '--max-tokens',
    '4',
    '-o',
    'a.trace.json',
  );
  const branched = parseTrace(
    await output('redecode', 'a.trace.json', '--span', '3:5', '--strategy', 'greedy', '--json'),
  );
  assert.deepEqual([branched.model.lens.folder.endsWith('lens'), branched.runs[1].model], [true, undefined]);
  assert.match(await output('reread', 'a.trace.json', '--model', 'adapter'), /Same top token[^]*\n *6 .*→/);
  assert.deepEqual(await cli('fit', 'lens', data), {
    code: 2,
    stdout: '',
    stderr: 'decode-lens: A fit needs a folder for its result. Add -o FOLDER.\n',
  });

  const experiment = {
    data: { file: data, prompt: 'question', rows: 2 },
    models: ['builtin:sums', 'adapter'],
    strategies: ['greedy'],
    maxTokens: 8,
    metrics: ['length'],
  };
  writeFileSync(join(folder, 'a.experiment.json'), JSON.stringify(experiment));
  assert.match(await output('experiment', 'a.experiment.json'), /builtin:sums[^]*adapter/);
});
