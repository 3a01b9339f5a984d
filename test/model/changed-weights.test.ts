// One weight of a checkpoint changes, with the file's size and mtime kept. Nothing may give the old numbers.
import assert from 'node:assert/strict';
import { cpSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, describe, test } from 'node:test';
import { Runner } from '../../src/engine/runner';
import { parseGrid } from '../../src/formats/calibration';
import { parseResults } from '../../src/formats/results-file';
import { parseTrace } from '../../src/formats/trace-file';
import { readFit } from '../../src/model/adapters/fit-folder';
import { convertedBytes } from '../../src/model/quantisation/converted';
import { isSameReader } from '../../src/trace/runs';
import { largeFit, largeSums, RELEASED, releasedFor, weightEdit } from '../support/edited-weights';
import { sumRows, timeless, writeExperiment } from '../support/experiments';
import { refuses, rereading, runner, sum, traced } from '../support/fit-jobs';
import { fitting } from '../support/fitting';
import { attempt, choose, redecoding } from '../support/jobs';
import { inputError, scratchFolder } from '../support/scratch';

let folder, model, edit;
beforeEach(async () => {
  process.env.DECODE_LENS_CACHE = scratchFolder();
  model = choose((folder = largeSums()));
  edit = await weightEdit(join(folder, 'model.safetensors'));
});

const CHANGED = /changed while it was in use/;

async function read(choice, engine = runner, request = {}) {
  const { trace, error } = await attempt(engine, 'analyze', { model: choice, text: '70+15+49=', ...request });
  assert.equal(error, null);
  return { info: trace.model, entropies: trace.runs[0].tokens.slice(1).map(({ layers }) => layers.entropy) };
}

/** What an engine that has never seen the folder reads in a copy of it. */
async function readAfresh(precision = 'fp32') {
  const [copy, engine] = [scratchFolder(), new Runner()];
  cpSync(folder, copy, { recursive: true });
  return (await read(choose(copy, precision), engine).finally(() => engine.run('unloadModel', null)))
    .entropies;
}

/** Edits the weight at the first event that fits. */
function editingAt(fits) {
  const options = {
    undo: undefined,
    onEvent: (event) => void (fits(event) && (options.undo ??= edit())),
  };
  return options;
}

for (const precision of ['fp32', 'int8']) {
  test(`a loaded model gives the new numbers at ${precision}`, async () => {
    const before = await read(choose(folder, precision));
    edit();
    const after = await read(choose(folder, precision));
    assert.notEqual(after.info.revision, before.info.revision);
    assert.notDeepEqual(after.entropies, before.entropies);
    assert.deepEqual(after.entropies, await readAfresh(precision));
  });
}

test('a branch of an older trace names the new revision', async () => {
  const trace = await traced('generate', sum({ model }));
  edit();
  const { runs } = await traced('redecode', redecoding(trace, [20, 22], ['greedy']), trace);
  assert.notEqual(runs[1].model.revision, trace.model.revision);
  assert.match(runs[1].notes.join(), /unlike the trace's first run/);
});

test("a branch of a trace with the first release's int8 says that its rounding is another", async () => {
  const trace = await traced('generate', sum({ model: choose(folder, 'int8') }));
  const branch = async () => {
    const request = { ...redecoding(trace, [20, 22], ['greedy']), model: choose(folder, 'int8') };
    return (await traced('redecode', request, structuredClone(trace))).runs[1];
  };
  assert.equal((await branch()).notes, undefined);
  delete trace.model.rounding;
  const { notes, model: own } = await branch();
  assert.match(notes.join(), /rounded int8 in another way/);
  assert.equal(isSameReader(own, trace.model), false);
});

test('a change during a run ends it, and leaves nothing in the cache', async () => {
  const expected = await readAfresh();
  let undo;
  const watch = ({ type }) => type === 'run' && (undo ??= edit());
  const { run, error } = await attempt(runner, 'analyze', { model, text: '70+15+49=' }, { watch });
  inputError(CHANGED)(error);
  assert.equal(run.finish, 'error');
  undo();
  assert.deepEqual((await read(model)).entropies, expected);
});

test('a run goes on if the file is only written again as it was', async () => {
  const watch = ({ type }) => type === 'run' && edit()();
  assert.equal((await attempt(runner, 'generate', sum({ model }), { watch })).error, null);
});

test('a change during loading is refused, and one during conversion leaves no copy', async () => {
  const during = (words) => editingAt(({ progress }) => progress?.message.startsWith(words));
  const loading = during('Loading');
  await assert.rejects(runner.run('loadModel', { model }, loading), inputError(CHANGED));
  loading.undo();
  const converting = runner.run('loadModel', { model: choose(folder, 'int8') }, during('Converting'));
  await assert.rejects(converting, inputError(CHANGED));
  assert.equal(await convertedBytes(folder), 0);
});

test('a change during a fit leaves no finished fit', async () => {
  const request = fitting('lens', { model, settings: { steps: 2 } });
  const options = editingAt(({ fit }) => fit?.step === 1);
  await assert.rejects(runner.run('fit', request, options), inputError(CHANGED));
  assert.ok(!readdirSync(request.folder).includes('weights.safetensors'));
});

test('a changed lens gives new numbers, and is refused where the old one is asked for', async () => {
  const lens = { folder: largeFit('lens', folder) };
  const before = await read(model, runner, { lens });
  (await weightEdit(join(lens.folder, 'weights.safetensors'), 'layers.3.bias'))();
  const after = await read(model, runner, { lens });
  assert.equal(isSameReader(before.info, after.info), false);
  assert.notDeepEqual(after.entropies, before.entropies);
  await refuses('inspect', { model, lens: before.info.lens, ids: [1, 2], pins: [] }, /lens .* is now at/);
});

describe('an experiment', () => {
  const write = (models = [folder]) =>
    writeExperiment(
      { models: models.map((id) => ({ id, device: 'cpu' })), strategies: ['sample', 'greedy'], maxTokens: 8 },
      { rows: sumRows(4) },
    );
  const run = ({ file, output }, options?) => runner.run('experiment', { file, output }, options);

  test('keeps no batch of the old weights', async () => {
    const [resumed, fresh] = [write(), write()];
    const before = await run(resumed);
    assert.equal((await run(resumed)).kept, before.samples);
    edit();
    const after = await run(resumed);
    assert.equal(after.kept, 0);
    assert.notDeepEqual(timeless(after.results).groups, timeless(before.results).groups);
    assert.deepEqual(timeless(after.results), timeless((await run(fresh)).results));
  });

  for (const [when, models] of [
    ['between its batches', () => [folder]],
    ['before its second model is loaded', () => ['builtin:sums', folder]],
  ] as const) {
    test(`stores nothing of a change ${when} under the old revision`, async () => {
      const [broken, whole] = [write(models()), write(models())];
      const options = editingAt(({ line }) => /kept samples-/.test(line));
      await assert.rejects(run(broken, options), inputError(CHANGED));
      options.undo();
      const resumed = await run(broken);
      assert.ok(resumed.kept > 0);
      assert.deepEqual(timeless(resumed.results), timeless((await run(whole)).results));
    });
  }
});

describe('what release 0.1.0 stored with a digest of samples', () => {
  test('a trace goes on as its own model, until a weight changes', async () => {
    const trace = parseTrace(releasedFor(folder, 'v1.trace.json'));
    const branch = async () =>
      (await traced('redecode', redecoding(trace, [3, 4], ['greedy']), trace)).runs.at(-1);
    const same = await branch();
    assert.deepEqual([same.model, same.notes], [undefined, undefined]);
    const lens = { folder: largeFit('lens', folder) };
    const lensOutput = (await traced('reread', rereading(trace, { model, lens, id: 'r9' }), trace)).runs.at(
      -1,
    );
    assert.equal(lensOutput.strategy, 'greedy');
    assert.ok(isSameReader({ ...trace.model, lens: { ...lens, revision: RELEASED.lens } }, lensOutput.model));
    edit();
    assert.match((await branch()).notes.join(), /unlike the trace's first run/);
  });

  test('a grid, a lens, an adapter and a sample of results serve, until a weight changes', async () => {
    const grid = parseGrid(releasedFor(folder, 'v1.calibration.json'));
    const results = parseResults(releasedFor(folder, 'v1.experiment.results.json'));
    const [sample] = results.groups.find(({ strategy }) => strategy === 'greedy').samples;
    const replay = { ...results.models[0], prompt: results.rows[sample.row].prompt, sample, maxTokens: 48 };
    const jobs = [
      ['generate', sum({ model, grid, strategy: 'calibrated-top-k' }), /grid is for/],
      ['generate', sum({ model, lens: { folder: largeFit('lens', folder) } }), /was fitted on/],
      ['generate', sum({ model: choose(largeFit('adapter', folder)) }), /was fitted on/],
      ['replay', sum({ model, ...replay }), /and it is now at/],
    ];
    for (const [name, request] of jobs) assert.ok((await traced(name, request)).runs[0].tokens.length > 10);
    edit();
    for (const [name, request, message] of jobs) await refuses(name, request, message);
  });

  test('an unfinished fit is resumed', async () => {
    const request = fitting('lens', { model, settings: { steps: 3 } });
    const stop = new AbortController();
    const onEvent = ({ fit }) => fit?.step === 1 && stop.abort();
    await assert.rejects(runner.run('fit', request, { signal: stop.signal, onEvent }), {
      name: 'AbortError',
    });
    const fit = await readFit(request.folder);
    const stored = { ...fit, model: { id: folder, revision: RELEASED.model } };
    writeFileSync(join(request.folder, 'fit.json'), JSON.stringify(stored));
    assert.deepEqual((await runner.run('fit', request)).model, fit.model);
  });
});
