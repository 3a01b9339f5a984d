import assert from 'node:assert/strict';
import { cpSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as vscode from 'vscode';
import { inWorkspace, lens, readFile, withSettings } from './editor';

describe('New Experiment', () => {
  const data = 'asked.jsonl';
  before(() => {
    const rows = [1, 2, 3].map((n) => JSON.stringify({ question: `${n}+1`, answer: n + 1 }));
    writeFileSync(inWorkspace(data).fsPath, rows.join('\n'));
  });

  it('writes an experiment that runs, and never over another', async () => {
    const file = await lens('newExperiment', { data, rows: 2, strategies: ['greedy'], maxTokens: 4 });
    const path = 'experiments/asked.experiment.json';
    const text = await readFile(path);
    assert.equal(file.fsPath, inWorkspace(path).fsPath);
    assert.deepEqual(JSON.parse(text).data, {
      file: `../${data}`,
      prompt: 'question',
      answer: 'answer',
      rows: 2,
    });
    await lens('runExperiment', { file });
    assert.match(await readFile('experiments/asked.experiment.results.json'), /"accuracy"/);

    assert.match((await lens('newExperiment', { data })).path, /asked-2\.experiment\.json$/);
    await assert.rejects(lens('newExperiment', { data, output: path }), /There is a file at .* already/);
    assert.equal(await readFile(path), text);
  });

  it('leaves no file when an argument is wrong', async () => {
    const output = 'refused.experiment.json';
    for (const [wrong, message] of [
      [{ prompt: 'qestion' }, /has no column "qestion"/],
      [{ metrics: ['mauve'] }, /mauve needs human text/],
      [{ strategies: ['top-k:3 greedy'] }, /Did you mean top-k:3\+greedy\?/],
      [{ model: 'sums' }, /Did you mean builtin:sums/],
      [{ sample: 'sums' }, /Leave out sample or data/],
    ] as const) {
      await assert.rejects(lens('newExperiment', { data, output, ...wrong }), message);
      assert.ok(!existsSync(inWorkspace(output).fsPath));
    }
  });

  it("copies a calibrated strategy's grid, and names a model's folder from the new file", async () => {
    const { extensionPath } = vscode.extensions.getExtension('decode-lens.decode-lens');
    cpSync(join(extensionPath, 'media', 'models', 'sums'), inWorkspace('adder').fsPath, { recursive: true });
    const calibrationGrid = join(extensionPath, 'media', 'samples', 'sums.grid.json');
    const args = {
      data,
      model: './adder',
      strategies: ['calibrated-top-k'],
      output: 'own/a.experiment.json',
    };
    await withSettings({ calibrationGrid }, async () => void (await lens('newExperiment', args)));
    const { models } = JSON.parse(await readFile(args.output));
    assert.deepEqual(models, [{ id: '../adder', precision: 'fp32', grid: 'a.grid.json' }]);
    await lens('runExperiment', { file: args.output });
  });

  it('copies a sample', async () => {
    assert.match((await lens('newExperiment', { sample: 'sums' })).path, /sums\/sums\.experiment\.json$/);
  });
});
