import assert from 'node:assert/strict';
import {
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, test } from 'node:test';
import { EngineClient } from '../../src/engine/client';
import { groupOf, MIXED, run, runner, singleRun } from '../support/experiment-runs';
import { cli, sumRows, timeless, writeExperiment } from '../support/experiments';
import { attempt, generation, SUMS, TINY } from '../support/jobs';
import { inputError } from '../support/scratch';

const partsIn = (folder) => readdirSync(folder).filter((name) => name.startsWith('samples-'));

describe('an experiment', () => {
  test('records the revision and every setting, and has each sample once', async () => {
    const results = await singleRun();
    const { revision } = await runner.run('loadModel', { model: SUMS });
    assert.deepEqual(
      results.models.map((model) => [model.id, model.revision, model.precision, model.device]),
      [['builtin:sums', revision, 'fp32', 'cpu']],
    );
    assert.deepEqual(results.instruments, [
      { role: 'scorer', id: 'builtin:sums', revision, precision: 'fp32' },
    ]);
    const { seeds, maxTokens, batchSize, chat, lens, baseline, scoring } = results.settings;
    assert.deepEqual(
      [seeds, maxTokens, batchSize, chat, lens, baseline, scoring.resamples],
      [[3, 4], 48, 4, {}, false, 'sample', 1000],
    );
    assert.deepEqual(
      results.groups.map(({ strategy }) => strategy),
      [null, ...MIXED.strategies],
    );
    const draws = sumRows(8).flatMap((_, row) => [`${row} 3`, `${row} 4`]);
    for (const { samples } of results.groups.slice(1))
      assert.deepEqual(
        samples.map(({ row, seed }) => `${row} ${seed}`),
        draws,
      );
  });

  test('has the scores that its samples give when counted apart', async () => {
    const results = await singleRun();
    const rows = sumRows(8);
    const accuracy = ({ samples }) =>
      samples.filter(({ text, row }) => text.endsWith(`is ${rows[row].answer}.`)).length / samples.length;
    for (const group of results.groups) {
      assert.equal(group.scores.accuracy.value, accuracy(group));
      assert.equal(
        group.samples.filter(({ correct }) => correct).length / group.samples.length,
        accuracy(group),
      );
      assert.match(group.scores.accuracy.tooSmall, /Too few rows/);
    }
    const [sampled, greedy] = ['sample', 'greedy'].map((strategy) => groupOf(results, strategy));
    assert.notEqual(accuracy(sampled), accuracy(greedy));
    assert.equal(greedy.differences.baseline.accuracy.value, accuracy(greedy) - accuracy(sampled));
    assert.equal(greedy.differences.human.accuracy.value, accuracy(greedy) - 1);
  });

  test('writes for row 0 what generate writes with that seed, and other noise for other rows', async () => {
    const row = sumRows(1)[0];
    const { results } = await run(
      writeExperiment({ strategies: ['temperature:1.5'], seeds: [7], samples: 2 }, { rows: [row, row] }),
    );
    const request = generation({
      model: SUMS,
      prompt: row.question,
      chat: {},
      strategy: 'temperature:1.5',
      seed: 7,
      maxTokens: 48,
    });
    const { tokens } = (await attempt(runner, 'generate', request)).run;
    const { samples } = results.groups[0];
    assert.deepEqual(
      samples[0].ids,
      tokens.filter(({ origin }) => origin === 'generated').map(({ id }) => id),
    );
    assert.equal(new Set(samples.map(({ text }) => text)).size, 4);
  });

  test('is killed and resumes to the same results, with no batch done twice', async () => {
    const killed = writeExperiment(MIXED);
    const kill = (said, child) => said.split('kept samples-').length > 4 && child.kill('SIGKILL');
    assert.equal((await cli(['experiment', killed.file, '--verbose'], { onStderr: kill })).signal, 'SIGKILL');
    assert.equal(existsSync(killed.output), false);
    const before = partsIn(killed.parts).map((name) => [name, statSync(join(killed.parts, name)).mtimeMs]);

    const { written, batches } = await run(killed);
    assert.ok(
      before.length >= 4 && before.length < batches,
      `${before.length} of ${batches} before the kill`,
    );
    assert.equal(written.length, batches - before.length);
    for (const [name, time] of before) assert.equal(statSync(join(killed.parts, name)).mtimeMs, time);
    assert.deepEqual(timeless(killed.results()), timeless(await singleRun()));
  });

  test('fails with a message when the engine is killed, and goes on in the next engine', async (t) => {
    const engine = new EngineClient({ enginePath: resolve('dist/engine.js') });
    t.after(() => engine.dispose());
    const { file, output, results } = writeExperiment(MIXED);
    let kept = 0;
    const onEvent = ({ line }) =>
      /kept samples-/.test(line) && ++kept === 2 && process.kill(engine.pid, 'SIGKILL');
    await assert.rejects(engine.run('experiment', { file, output }, { onEvent }), /engine/i);
    const outcome = await engine.run('experiment', { file, output });
    assert.ok(outcome.kept >= 16 && outcome.kept < outcome.samples);
    assert.deepEqual(timeless(results()), timeless(await singleRun()));
  });

  test('is cancelled, shows its progress, and repeats a batch that was damaged', async () => {
    const stopped = writeExperiment(MIXED);
    const controller = new AbortController();
    const progress = [];
    const watch = (event, written) => {
      if (event.type === 'progress' && / samples/.test(event.progress.message)) progress.push(event.progress);
      if (written.length === 3) controller.abort();
    };
    await assert.rejects(run(stopped, {}, { signal: controller.signal, watch }), { name: 'AbortError' });
    assert.equal(progress[0].message, '0 of 72 samples');
    assert.equal(partsIn(stopped.parts).length, 3);
    truncateSync(join(stopped.parts, partsIn(stopped.parts)[0]), 100);
    const { written, batches } = await run(stopped);
    assert.equal(written.length, batches - 2);
    assert.deepEqual(timeless(stopped.results()), timeless(await singleRun()));
  });

  test('gives in three shards, on three machines, what it gives in a single run', async () => {
    const machines = [1, 2, 3].map(() => writeExperiment(MIXED));
    const [first] = machines;
    const done = [];
    await singleRun();
    for (const index of [3, 1, 2]) {
      // Another machine has nothing in its cache.
      await runner.run('unloadModel', null);
      done.push(...(await run(machines[index - 1], { shard: { index, count: 3 } })).written);
    }
    assert.equal(new Set(done).size, done.length);
    await assert.rejects(
      run(first, { mode: 'merge' }),
      inputError(/^\d+ of \d+ batches are not in .*unfinished shards/),
    );
    for (const { parts } of machines.slice(1)) cpSync(parts, first.parts, { recursive: true });
    assert.deepEqual((await run(first, { mode: 'merge' })).written, []);
    assert.deepEqual(timeless(first.results()), timeless(await singleRun()));
  });

  test('keeps its samples for a new strategy or metric, and never for another setting', async () => {
    const edited = writeExperiment({ strategies: ['sample'], metrics: ['accuracy'] }, { rows: sumRows(4) });
    const { results } = await run(edited);
    edited.edit({ strategies: ['greedy', 'sample'] });
    assert.deepEqual(
      (await run(edited)).written.map((line) => line.split(' ')[0]),
      ['greedy'],
    );
    edited.edit({ metrics: ['accuracy', 'length'] });
    assert.equal((await run(edited)).results.groups[0].seconds, results.groups[0].seconds);
    assert.equal(partsIn(edited.parts).length, 2);

    for (const change of [
      { seeds: [1] },
      { maxTokens: 47 },
      { chat: false },
      { template: 'What is {prompt}' },
      { batchSize: 8 },
      { models: [{ id: 'builtin:sums', precision: 'int8' }] },
    ]) {
      edited.edit(change);
      assert.equal((await run(edited, { mode: 'plan' })).kept, 0, JSON.stringify(change));
    }
    edited.edit({});
    assert.equal((await run(edited, { mode: 'plan' })).kept, 8);
    writeFileSync(
      join(edited.folder, 'sums.jsonl'),
      sumRows(5)
        .slice(1)
        .map((row) => JSON.stringify(row))
        .join('\n'),
    );
    assert.equal((await run(edited, { mode: 'plan' })).kept, 0);
  });

  test('turns the lens on for a metric that needs it, and sets models side by side under one scorer', async () => {
    const models = [
      { id: 'builtin:sums', device: 'cpu' },
      { id: join(process.cwd(), TINY.id), device: 'cpu' },
    ];
    const changes = {
      models,
      chat: false,
      samples: 1,
      maxTokens: 8,
      metrics: ['perturbed-rate', 'coherence', 'length'],
      strategies: ['greedy'],
    };
    const { results } = await run(writeExperiment(changes, { rows: sumRows(1) }));
    const { tokens } = (
      await attempt(runner, 'generate', generation({ prompt: sumRows(1)[0].question, maxTokens: 8 }))
    ).run;
    const own = tokens.filter(({ origin }) => origin === 'generated');
    const [first, second] = results.groups;
    assert.equal(
      second.scores['perturbed-rate'].value,
      own.filter(({ perturbed }) => perturbed).length / own.length,
    );
    assert.equal(
      second.differences.firstModel.coherence.value,
      second.scores.coherence.value - first.scores.coherence.value,
    );
    assert.deepEqual(
      results.instruments.map(({ id }) => id),
      ['builtin:sums'],
    );
  });

  test('cuts the human text to the length, and gives it a value wherever strategies should match it', async () => {
    const changes = {
      data: { reference: 'worked' },
      strategies: ['greedy'],
      maxTokens: 9,
      metrics: ['length', 'frequency-classes', 'mauve'],
    };
    const { scores } = (await run(writeExperiment(changes, { rows: sumRows(4) }))).results.groups[0];
    const classes = Object.entries(scores).filter(([name]) => name.startsWith('frequency'));
    assert.deepEqual([scores.length.value, scores.mauve.value], [9, null]);
    assert.ok(Math.abs(classes.reduce((total, [, { value }]) => total + value, 0) - 1) < 1e-9);
  });

  test('refuses a prompt that fills the context, or a missing grid, before it writes anything', async () => {
    const long = writeExperiment(
      {},
      { rows: [...sumRows(20), { question: '1+'.repeat(5000), answer: '1' }] },
    );
    await assert.rejects(run(long), inputError(/sums\.jsonl, line 21: the prompt has \d+ tokens/));
    const gridless = writeExperiment({ strategies: ['greedy', 'calibrated-top-k'] });
    await assert.rejects(run(gridless), inputError(/grid/));
    assert.deepEqual([...partsIn(long.parts), ...partsIn(gridless.parts)], []);
  });

  test('runs the shipped sample on sums, with its grid', async () => {
    const sample = JSON.parse(readFileSync('media/samples/sums.experiment.json', 'utf8'));
    const models = [
      { id: 'builtin:sums', grid: join(process.cwd(), 'media/samples', sample.models[0].grid) },
    ];
    const { results } = await run(
      writeExperiment({ ...sample, models, data: {}, batchSize: 16 }, { rows: sumRows(2) }),
    );
    assert.deepEqual(
      results.sweeps[0].points.map(({ strategy }) => strategy),
      ['temperature:0.5', 'temperature:1', 'temperature:1.5'],
    );
    assert.equal(results.models[0].grid.model.revision, results.models[0].revision);
  });
});
