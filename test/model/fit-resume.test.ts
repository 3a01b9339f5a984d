// Runs dist/engine.js and dist/cli.js too, which `npm test` builds first.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { existsSync, rmSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, test } from 'node:test';
import { EngineClient } from '../../src/engine/client';
import { parseTrace } from '../../src/formats/trace-file';
import { copyOf, refuses, runner, sum } from '../support/fit-jobs';
import { assertClose, fitting, SUMS_DATA, tensorsIn } from '../support/fitting';
import { choose, TINY } from '../support/jobs';
import { familyFolder } from '../support/lens';
import { inputError, scratchFolder } from '../support/scratch';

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
