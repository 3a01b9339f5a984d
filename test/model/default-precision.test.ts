// Which precision a model gets when none is given, from each way in.
import assert from 'node:assert/strict';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { isDeepStrictEqual } from 'node:util';
import { inheritedPrecision, ROUNDING_VERSION } from '../../src/common/precision';
import { PRECISIONS } from '../../src/common/settings';
import { STAGES } from '../../src/decoding/catalogue';
import { readExperimentConfig } from '../../src/experiment/config';
import { planBatches } from '../../src/experiment/plan';
import { exportResults } from '../../src/report/experiment/export';
import { run } from '../support/experiment-runs';
import { cli, writeExperiment } from '../support/experiments';
import { familyFolder, FIXTURES } from '../support/lens';
import { scratchFolder } from '../support/scratch';

const GGUF = join(FIXTURES, 'gguf', 'llama.gguf');

test('a precision passes to another model only if neither is a GGUF', () => {
  const cases = [
    ['a/b', undefined, undefined, 'fp32'],
    ['ollama:x', undefined, undefined, 'stored'],
    ['a/b', 'a/c', 'int4', 'int4'],
    ['a/b', 'a/b', 'unknown', 'fp32'],
    ['a/b', 'x.gguf', 'stored', 'fp32'],
    ['a/b', 'adapter-of-a-gguf', 'stored', 'fp32'],
    ['a/b:Q4_0', 'a/b', 'int8', 'stored'],
    ['y.gguf', 'x.gguf', 'fp32', 'stored'],
    ['x.gguf', 'x.gguf', 'fp32', 'fp32'],
  ];
  for (const [id, from, precision, expected] of cases)
    assert.equal(inheritedPrecision(id, from && { id: from, precision }), expected, `${id} after ${from}`);
});

test('an experiment runs a GGUF beside its file as stored, and its scorer at fp32', async () => {
  const experiment = writeExperiment({
    ...{ models: ['tiny.gguf'], scoring: { scorer: familyFolder('llama') }, chat: false },
    ...{ strategies: ['greedy'], maxTokens: 2, metrics: ['coherence'], data: { rows: 2 } },
  });
  cpSync(GGUF, join(experiment.folder, 'tiny.gguf'));
  await run(experiment);
  const results = experiment.results();
  const { version, models, instruments } = results;
  assert.deepEqual([version, models[0].precision, instruments[0].precision], [5, 'stored', 'fp32']);
  assert.match(exportResults(results, 'html'), /tiny\.gguf \(Q8_0\)/);
});

test('the command line runs a GGUF as stored, and re-reads its text at fp32', async () => {
  const trace = join(scratchFolder(), 'a.trace.json');
  const generated = await cli([
    'generate',
    '--model',
    GGUF,
    '--device',
    'cpu',
    '--prompt',
    'Hi',
    '--max-tokens',
    '8',
    '-o',
    trace,
  ]);
  assert.match(generated.stdout, /llama\.gguf · Q8_0 · cpu/);
  const reread = await cli(['reread', trace, '--precision', 'fp32', '--device', 'cpu', '-o', trace]);
  assert.match(reread.stdout, /r2 \(fp32\) keeps the top token of r1 \(Q8_0\) at \d+ of \d+ positions/);
  const [first, second] = JSON.parse((await cli(['compare', trace, '--json'])).stdout);
  // What greedy chose among the stored weights' tokens says nothing of these.
  assert.deepEqual([first.topTokens, second.strategy], [undefined, null]);
  assert.match(reread.stdout + reread.stderr, /Both readings use this file's Q8_0 weights/);
  assert.ok(second.topTokens.positions >= 8 && second.topTokens.same > 0.5);
});

test("the rounding's version is in the names of batches at int8 and int4, and of no others", async () => {
  const config = await readExperimentConfig(writeExperiment().file, { stages: STAGES });
  const namesAt = (precision) => {
    config.models[0].choice.precision = precision;
    const evaluators = [{ role: 'scorer', id: 'a', revision: 'abc', precision }];
    return planBatches(config, { models: ['abc'], evaluators })[0].files;
  };
  const hasVersion = (precision) =>
    isDeepStrictEqual(namesAt(precision), namesAt(`${precision} v${ROUNDING_VERSION}`));
  assert.deepEqual(PRECISIONS.filter(hasVersion), ['int8', 'int4']);
});
