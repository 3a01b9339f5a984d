import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseResults } from '../../../src/formats/results-file';
import { resultsPathOf } from '../../../src/formats/results-paths';
import { eventually } from '../support/eventually';
import type { Step, Workbench } from '../support/workbench';

export async function experiments(step: Step, code: Workbench): Promise<void> {
  const { page } = code;
  const file = join(code.folder, 'experiments', 'sums', 'sums.experiment.json');

  await step("New Experiment asks about the user's own file, and writes an experiment for it", async () => {
    writeFileSync(join(code.folder, 'quiz.csv'), 'id,problem,gold\n1,$(bug) 1+2,3\n2,40+2,42\n');
    await code.command('View: Close All Editors');
    await code.lens('New Experiment…');
    await code.row('quiz.csv').click();
    await code.row(/problem\$.?\(bug\) 1\+2/).waitFor();
    await code.answer('', 'New Experiment: Prompt');
    await code.answer('', 'New Experiment: Answer or Reference');
    await code.row('builtin:sums').waitFor();
    await page.locator('.quick-input-widget').getByRole('button', { name: /^Back/ }).click();
    await code.answer('', 'New Experiment: Answer or Reference');
    await code.row('builtin:sums').click();
    await code.answer('top_k=3', 'New Experiment: Strategies');
    await code.row('top-k:3as typed').waitFor();
    await code.input.press('Enter');
    await code.row('accuracy').waitFor();
    await code.answer('', 'New Experiment: Metrics');

    await page.locator('.codelens-decoration a').filter({ hasText: 'Run Experiment' }).waitFor();
    assert.deepEqual(
      JSON.parse(readFileSync(join(code.folder, 'experiments', 'quiz.experiment.json'), 'utf8')),
      {
        data: { file: '../quiz.csv', prompt: 'problem', answer: 'gold' },
        models: ['builtin:sums'],
        chat: true,
        strategies: ['greedy', 'temperature:0.7+top-p:0.9', 'top-k:3'],
        maxTokens: 256,
        metrics: ['accuracy', 'non-termination'],
      },
    );
  });

  await step('a sample experiment is copied, and its settings are completed', async () => {
    await code.command('View: Close All Editors');
    await code.lens('New Experiment…');
    await code.row('Sums on the built-in model').click();
    await eventually(async () => assert.match(await code.editorText(), /"questions\.jsonl"/));
    // Typed, because VS Code's watcher can miss a change on disk in a folder this new.
    await page.keyboard.press('ControlOrMeta+f');
    await page.locator('.find-widget.visible').getByRole('textbox', { name: 'Find' }).fill('100');
    await page.locator('.find-widget').getByText('1 of 1').waitFor();
    await page.keyboard.press('Escape');
    await page.keyboard.type('3');
    await page.keyboard.press('ControlOrMeta+s');
    await eventually(() => assert.equal(JSON.parse(readFileSync(file, 'utf8')).data.rows, 3));

    await page.keyboard.press('Control+Home');
    await page.keyboard.press('End');
    await eventually(async () => {
      await page.keyboard.press('Escape');
      await page.keyboard.press('Control+Space');
      await page.locator('.suggest-widget').getByText('batchSize').waitFor({ timeout: 3000 });
    });
    await page.keyboard.press('Escape');
  });

  await step('its CodeLens runs it, and a click in the report opens a sample in the lens', async () => {
    await page.locator('.codelens-decoration a').filter({ hasText: 'Run Experiment' }).click();
    assert.match(
      await code.panel.locator('[data-table=scores]').innerText({ timeout: 60_000 }),
      /temperature:1\.5\s+\d+\.\d%†/,
    );
    await code.panel.getByRole('tab', { name: 'Samples' }).click();
    await code.panel.locator('[data-sample="4:2"]').click();

    const { text } = parseResults(readFileSync(resultsPathOf(file), 'utf8')).groups[4].samples[2];
    const letters = (spelt: string) => spelt.replace(/<\|im_end\|>|[^\w+=]/g, '');
    await eventually(async () => {
      const shown = await Promise.all(
        page.frames().map((frame) => frame.locator('.token[data-origin=generated]').allTextContents()),
      );
      assert.equal(letters(shown.flat().join('')), letters(text));
    });
  });
}
