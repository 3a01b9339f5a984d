// A trace without layers, through the commands that make, read and complete it. Runs dist/cli.js.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { parseTrace } from '../../src/formats/trace-file';
import { exportComparison } from '../../src/report/comparison';
import { positionsWithoutLayers } from '../../src/trace/missing-layers';
import { cli } from '../support/experiments';
import { scratchFolder } from '../support/scratch';

async function output(args: string[], code = 0) {
  const result = await cli(args);
  assert.equal(result.code, code, result.stderr);
  return code === 0 ? result.stdout : result.stderr;
}

test('every reader says that the layers are missing, and measure adds them', async () => {
  const path = join(scratchFolder(), 'sum.trace.json');
  const read = () => parseTrace(readFileSync(path, 'utf8'));
  const missing = () => read().runs.map((run) => positionsWithoutLayers(run).length);
  const final = ['--layers', 'final', '-o', path];
  const made = await output([
    'generate',
    '--model',
    'builtin:sums',
    '--prompt',
    '70+15+49=',
    '--max-tokens',
    '6',
    ...final,
  ]);
  assert.match(made, /^Per token +log-probability.*\nLayers +The layers were not measured/m);
  assert.doesNotMatch(made, /perturbed|Phases/);
  await output(['redecode', path, '--span', '10:12', '--strategy', 'confident', ...final]);
  const before = missing();
  assert.deepEqual(before, [read().runs[0].tokens.length - 1, read().runs[1].tokens.length]);

  for (const format of ['html', 'markdown'] as const) {
    const exported = exportComparison(read(), ['r1', 'r2'], format);
    assert.match(exported, /layers were not measured/);
    assert.doesNotMatch(exported, /NaN|undefined|Perturbed/);
  }
  const [token, other] = await Promise.all([
    output(['show', path, '--token', '3'], 2),
    output(['measure', path, '--precision', 'int8'], 2),
  ]);
  assert.match(token, /The command measure adds them/);
  assert.match(other, /made with builtin:sums .*fp32.*, not .*int8/);

  assert.match(await output(['measure', path, '--run', 'r1', '-o', path]), /Phases/);
  assert.deepEqual(missing(), [0, before[1]]);
});
