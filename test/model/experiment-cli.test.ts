import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { cli, sumRows, writeExperiment } from '../support/experiments';
import { scratchFile } from '../support/scratch';

describe('the command line', { concurrency: 2 }, () => {
  test('runs an experiment, prints its results, and exports them', async () => {
    const { file, output, folder, results } = writeExperiment({}, { rows: sumRows(2) });
    const { code, stdout, stderr } = await cli(['experiment', file, '--json']);
    assert.equal(code, 0, stderr);
    assert.deepEqual(JSON.parse(stdout), results());
    const shown = await cli(['report', output, '-o', join(folder, 'report.html')]);
    assert.match(shown.stdout, /^greedy +\d+\.\d%†[^]*^† Too few rows to rank by accuracy/m);
    assert.match(readFileSync(join(folder, 'report.html'), 'utf8'), /^<!doctype html>/);
  });

  test('scores texts from elsewhere, as fractions', async () => {
    // Distinct 2-, 3- and 4-grams: 2 of 5, 2 of 4 and 2 of 3, then all of 3, 2 and 1.
    const data = scratchFile('texts.csv', 'Made elsewhere\r\nID;Text\r\n1;a b a b a b\r\n\r\n2;c d e f\r\n');
    const { stdout, stderr } = await cli(
      ['score', data, '--text', 'text', '--metrics', 'diversity,seq-rep-2', '--units', 'words', '--json'],
      { env: { ...process.env, HF_HUB_OFFLINE: '1', HF_HUB_CACHE: join(data, '..') } },
    );
    const { metrics } = JSON.parse(stdout);
    assert.ok(Math.abs(metrics.diversity - (5 / 8) * (4 / 6) * (3 / 4)) < 1e-12);
    assert.ok(Math.abs(metrics['seq-rep-2'] - 0.6 / 2) < 1e-12);
    assert.match(stderr, /Too few rows to rank by diversity/);
  });

  test('exits with 2 and one line on bad input', async () => {
    const { file, folder } = writeExperiment();
    const data = join(folder, 'sums.jsonl');
    const cases = [
      [['experiment', file, '--shard', '0/3'], /I from 1 to N/],
      [['experiment', file, '-o', file], /file of its own/],
      [['experiment', file, '--slurm', '2'], /no sbatch here/],
      [['score', data, '--text', 'worked', '--metrics', 'mauve'], /mauve needs each row's reference/],
      [['report', file], /not a Decode Lens result set/],
    ];
    for (const [args, message] of cases) {
      const { code, stdout, stderr } = await cli(args, { env: { ...process.env, PATH: folder } });
      assert.deepEqual([code, stdout, stderr.trimEnd().split('\n').length], [2, '', 1], stderr);
      assert.match(stderr, message);
    }
  });
});
