import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { mapConcurrent } from '../../../src/common/concurrency';
import { STAGES } from '../../../src/decoding/catalogue';
import { parseSpec } from '../../../src/decoding/spec';
import { batchesOf, drawsOf } from '../../../src/experiment/batches';
import { readExperimentConfig } from '../../../src/experiment/config';
import { EtaEstimator } from '../../../src/experiment/eta';
import { jobScripts } from '../../../src/experiment/slurm';
import { parseExperiment } from '../../../src/formats/experiment-file';
import { sumRows, sumsExperiment, writeExperiment } from '../../support/experiments';
import { inputError, scratchFolder } from '../../support/scratch';

const configOf = (changes, options?) =>
  readExperimentConfig(writeExperiment(changes, options).file, { stages: STAGES });

test('a sweep runs every combination, and a strategy that comes twice runs once', async () => {
  const sweep = {
    strategy: 'temperature:{t}+top-k:{k},eos={eos}',
    sweep: { t: [0.5, 1], k: [2, 3], eos: [true] },
  };
  const { strategies, sweeps, settings } = await configOf({
    strategies: ['temperature:1.0 + top-k:k=3,eos=true', sweep],
    metrics: ['greedy-margin'],
  });
  const spec = (t, k) => `temperature:${t}+top-k:${k},eos=true`;
  assert.deepEqual([...strategies.keys()], [spec(1, 3), spec(0.5, 2), spec(0.5, 3), spec(1, 2), 'greedy']);
  assert.deepEqual(sweeps[0].points.at(-1), { strategy: spec(1, 3), values: { t: 1, k: 3, eos: true } });
  assert.equal(settings.baseline, spec(1, 3));
});

test('a template takes the prompt as it is', async () => {
  const { rows } = await configOf(
    { template: 'Q: {prompt}\nA:' },
    { rows: [{ question: '$& {prompt}', answer: '1' }] },
  );
  assert.equal(rows[0].prompt, 'Q: $& {prompt}\nA:');
});

test('a fault in the file is one line that names it', async () => {
  const cases = [
    [{ max_tokens: 5 }, /there is no setting "max_tokens"/],
    [{ strategies: undefined }, /"strategies" is missing/],
    [{ models: [{ id: 'a', precision: 'fp8' }] }, /"models\[0\].precision" is wrong: .*"int8"/],
    [{ strategies: [{ strategy: 'top-p:{p}', grid: {} }] }, /no setting "strategies\[0\].grid"/],
    [{ strategies: [{ strategy: 'top-p', sweep: { p: [1] } }] }, /needs \{p\} in its strategy/],
    [{ strategies: [{ strategy: 'top-p:{p}', sweep: { p: [2] } }] }, /top-p: .* must be/],
    [{ seeds: [1, 1] }, /each seed once/],
    [{ samples: 0 }, /"samples" is wrong/],
    [{ samples: 1e6 }, /16,000,000 samples, and the limit/],
    [{ template: 'Q:' }, /\{prompt\} in it/],
    [{ version: 2 }, /version 2.*Update Decode Lens/],
    [{ metrics: ['pass@3'] }, /pass@3 needs 3 samples/],
    [{ metrics: ['mauve'] }, /mauve needs human text/],
    [{ metrics: ['acuracy'] }, /no metric "acuracy"/],
    [{ data: { answer: undefined } }, /accuracy needs gold answers/],
    [{ data: { prompt: 'sum' } }, /no column "sum"/],
    [{ data: { file: 'gone.csv' } }, /gone\.csv: there is no such file/],
    [{ scoring: { answerPattern: '(' } }, /answer pattern/],
    [{ models: ['builtin:sums', { id: 'builtin:sums' }] }, /twice/],
  ];
  for (const [changes, message] of cases) await assert.rejects(configOf(changes), inputError(message));
  await assert.rejects(
    configOf(
      {},
      {
        rows: [
          { question: '1+1=', answer: '2' },
          { question: ' ', answer: '2' },
        ],
      },
    ),
    inputError(/line 2: the prompt is empty/),
  );
  assert.throws(() => parseExperiment('{\n"data": ,\n}', 'x'), inputError(/not valid JSON/));
});

test('a gold answer that could be misread is refused with its line', async () => {
  const config = (answer, scoring = {}) =>
    configOf({ scoring }, { rows: [...sumRows(1), { question: '1+1=', answer }] });
  for (const answer of ['1.000', '1 000', '2.500.000,5', '3,5', '#N/A', '#DIV/0!'])
    await assert.rejects(config(answer), inputError(/line 2: the answer/));
  for (const answer of ['1,000', '3.142', '0.000', '#### 12']) await config(answer);
  await config('3,5', { answerFormat: 'text' });
});

test('any JSON in any setting is accepted, or refused in one line', () => {
  const keys = [...Object.keys(sumsExperiment()), 'scoring', 'seeds', 'title'];
  const property = fc.property(fc.constantFrom(...keys), fc.jsonValue(), (key, value) => {
    try {
      parseExperiment(JSON.stringify({ ...sumsExperiment(), [key]: value }), 'x');
    } catch (error) {
      inputError(/^x: /)(error);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('the shipped samples and the sums of the docs are sound', async () => {
  const samples = readdirSync('media/samples').filter((name) => name.endsWith('.experiment.json'));
  assert.equal(samples.length, 2);
  for (const path of [
    ...samples.map((name) => join('media/samples', name)),
    'docs/experiments/sums.experiment.json',
  ]) {
    assert.ok((await readExperimentConfig(path, { stages: STAGES })).rows.length >= 30, path);
  }
});

test('batches hold every draw once, and a search runs fewer at once', () => {
  const size = fc.integer({ min: 1, max: 40 });
  const property = fc.property(
    size,
    size,
    fc.constantFrom(['greedy', 1], ['beam:4', 4], ['top-k+global', 100]),
    (rows, batchSize, [spec, width]) => {
      const draws = drawsOf(rows, 3, [5, 0]);
      const batches = batchesOf(draws, parseSpec(spec, STAGES), batchSize);
      assert.deepEqual(
        batches.flatMap((batch) => batch.draws),
        draws,
      );
      assert.equal(new Set(draws.map((draw) => JSON.stringify(draw))).size, rows * 6);
      assert.ok(batches.every(({ concurrency }) => concurrency === 1 || concurrency * width <= batchSize));
    },
  );
  fc.assert(property, { seed: 1 });
});

test('the next item starts as soon as one ends, and a fault stops the others', async () => {
  const ends = [];
  const started = [];
  const work = (item, signal) =>
    new Promise((resolve, reject) => {
      started.push(item);
      ends[item] = { resolve, reject };
      signal.addEventListener('abort', () => reject(signal.reason));
    });
  const all = mapConcurrent([0, 1, 2, 3], 2, undefined, work);
  ends[1].resolve(1);
  await new Promise(setImmediate);
  assert.deepEqual(started, [0, 1, 2]);
  ends[2].reject(new Error('broken'));
  await assert.rejects(all, /broken/);
  assert.deepEqual(started, [0, 1, 2]);
});

test('the time left follows this run alone, without loading or what was done before', () => {
  let now = 0;
  const said = [];
  const pace = new EtaEstimator(
    1000,
    (progress) => said.push(progress),
    () => now,
  );
  pace.skip(500);
  now = 60_000;
  pace.begin('Writing');
  now += 20_000;
  pace.advance(100);
  assert.deepEqual(said, [
    { message: 'Writing', done: 500, total: 1000 },
    { message: 'Writing, about 80 s left', done: 600, total: 1000 },
  ]);
});

test('a job script passes any text on as it is', { skip: process.platform === 'win32' }, () => {
  const workingFolder = scratchFolder();
  const odd = fc.constantFrom(
    "'",
    '"',
    '$(touch x)',
    '`touch x`',
    '\\',
    '\n#SBATCH --x\n',
    ';',
    ' ',
    '*',
    '%j',
    'é',
    '$HOME',
  );
  const property = fc.property(
    fc.array(
      fc.array(odd).map((parts) => parts.join('')),
      { maxLength: 3 },
    ),
    (words) => {
      const { shard } = jobScripts({ command: ['printf', '%s\\0', ...words], workingFolder, shards: 3 });
      const printed = execFileSync('sh', ['-c', shard], {
        env: { ...process.env, SLURM_ARRAY_TASK_ID: '2' },
        encoding: 'utf8',
      });
      assert.deepEqual(printed.split('\0'), [...words, '--shard', '2/3', '']);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 40 });
  assert.deepEqual(readdirSync(workingFolder), []);
});
