import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually } from '../support/eventually';
import type { Step, Workbench } from '../support/workbench';

const questions = readFileSync('media/models/sums/questions.jsonl', 'utf8').trim().split('\n');

export const FITTING_FILES = {
  'questions.txt': questions.map((line) => JSON.parse(line).question).join('\n'),
  'question.txt': '70+15+49=',
};

/** `look` is called at each view worth a picture. */
export async function fitting(
  step: Step,
  code: Workbench,
  look: (name: string) => Promise<unknown>,
): Promise<void> {
  const { panel } = code;
  const status = (name: string) => panel.locator(`[data-part=fit-status][data-status=${name}]`);
  const lensSwitch = panel.getByRole('combobox', { name: 'Lens', exact: true });
  const shows = (label: RegExp) =>
    eventually(async () =>
      assert.match(await panel.locator('.run-picker .selected-value').first().innerText(), label),
    );

  async function answerQuestions(settings: Record<string, number>, folder: string) {
    await code.row('questions.txt').click();
    for (const [name, value] of Object.entries(settings)) {
      await code.row(`${name}: `).click();
      await code.answer(String(value), "Press 'Enter'");
    }
    await code.row('Use These Settings').waitFor();
    await look('settings');
    await code.row('Use These Settings').click();
    await code.answer(folder, 'The folder for the result');
  }

  await step('a lens is fitted from the palette, with live curves, a stop and a resume', async () => {
    await code.lens('Show Panel');
    await code.idle();
    await code.selectModel('builtin:sums');
    await code.openFile('question.txt');
    await code.lens('Analyze Document or Selection');
    await shows(/analysed text/);
    await code.lens('Fit a Tuned Lens…');
    // Too long to finish, so that Stop cannot come too late.
    await answerQuestions({ steps: 100_000 }, 'endless');
    const stepShown = async () =>
      Number(/step (\d+)/.exec(await panel.locator('[data-part=fit-status]').innerText())?.[1]);
    const stopAfter = async (least: number) => {
      await status('running').waitFor();
      await eventually(async () => assert.ok((await stepShown()) > least), 60);
      await panel.getByRole('img', { name: /^KL to the final layer/ }).waitFor();
      await code.button('Stop and keep').click();
      await status('stopped').waitFor();
      return stepShown();
    };
    const reached = await stopAfter(0);
    await look('stopped');
    await code.button('Resume').click();
    await stopAfter(reached);

    await code.lens('Fit a Tuned Lens…');
    await answerQuestions({ steps: 24 }, 'lens');
    await status('finished').waitFor({ timeout: 90_000 });
    const { result } = JSON.parse(readFileSync(join(code.folder, 'lens', 'fit.json'), 'utf8'));
    assert.ok(
      (await panel.locator('[data-part=fit-result]').innerText()).includes(
        `${result.figures.divergence.after.toFixed(3)} tuned`,
      ),
    );
    await look('lens-fitted');
  });

  await step('the panel switches between the tuned and the plain lens', async () => {
    await code.button('Use this lens').click();
    await shows(/^r2 .*tuned lens/);
    await look('tuned');
    for (const [lens, run] of [
      ['Plain lens', /^r1 /],
      ['Tuned lens', /^r2 /],
      ['Plain lens', /^r1 /],
    ] as const) {
      await lensSwitch.click();
      await panel.getByRole('option', { name: lens, exact: true }).click();
      await shows(run);
    }
  });

  await step('an adapter is fitted, and compared with its base layer by layer', async () => {
    await code.lens('Fit an Adapter…');
    await code.row('implicit-unlikelihood').click();
    await answerQuestions({ steps: 16, continuation: 12 }, 'adapter');
    await status('finished').filter({ hasText: 'Adapter' }).waitFor({ timeout: 90_000 });
    await look('adapter-fitted');
    await code.button('Compare on this trace').click();
    await panel.locator('[data-part=layer-by-layer]').scrollIntoViewIfNeeded();
    await panel.getByRole('img', { name: /^Same top token/ }).waitFor();
    await panel.getByRole('img', { name: /^Same top token/ }).scrollIntoViewIfNeeded();
    await look('layer-by-layer');
  });
}
