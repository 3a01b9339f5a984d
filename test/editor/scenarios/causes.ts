import assert from 'node:assert/strict';
import { eventually } from '../support/eventually';
import type { Step, Workbench } from '../support/workbench';

/** The 8 of the reply's first step, 47+38=85. */
const POSITION = 25;

export const CAUSES_FILES = { 'why.txt': '47+38+76=' };

/** Needs builtin:sums to be the model. `shoot` is called when each view has its answer. */
export async function causes(
  step: Step,
  code: Workbench,
  shoot: (view: string) => Promise<void> = async () => {},
): Promise<void> {
  const { panel, button } = code;
  const part = (name: string) => panel.locator(`[data-part=${name}]`);
  const prompt = panel.getByRole('textbox', { name: 'Prompt', exact: true });
  const hoverEight = async () => code.hover((await code.editorText()).indexOf('47+38=') + 6, POSITION);
  const sourceTints = () =>
    code
      .tints()
      .evaluateAll(
        (all) => all.filter((tint) => /240, 120, 0/.test(getComputedStyle(tint).backgroundColor)).length,
      );

  await step('the hover leads to the parts that wrote a token, and to its sources', async () => {
    await code.command('View: Close All Editors');
    await code.openFile('why.txt');
    // The panel's locked group can outlive its last tab.
    await code.command('View: Join All Editor Groups');
    await code.lens('Generate');
    await eventually(async () => assert.match(await code.editorText(), /The answer is 161/));
    await code.idle();

    await (await hoverEight()).hover.getByText('parts', { exact: true }).click();
    const leader = await part('for').getByRole('button').first().innerText();
    assert.ok((await hoverEight()).text.includes(`pushed by ${leader}`));
    await shoot('parts');

    await (await hoverEight()).hover.getByText('words', { exact: true }).click();
    await part('sources').waitFor();
    await eventually(async () => assert.ok((await sourceTints()) > 0));
    await shoot('words');
  });

  await step('resampling shows its cost first, and the editor has its usual colours again', async () => {
    await code.lens('Where Was the Answer Decided?');
    assert.match(await part('cost').innerText(), /\d+ samples/);
    await eventually(async () => assert.equal(await sourceTints(), 0));
    await code.setField('Samples at each point', '4');
    await button('Run').click();
    await part('points').getByText('161').first().waitFor();
    await code.idle();
    await shoot('forks');

    await code.lens('Patch Activations…');
    const corrupt = panel.getByRole('textbox', { name: 'Corrupt prompt' });
    await corrupt.fill((await corrupt.inputValue()).replaceAll('47', '57'));
    await button('Run patching').click();
    await panel.getByRole('grid').waitFor();
    await code.idle();
    await shoot('change');
  });

  await step('a part is switched off in a branch, and a follow-up keeps that edit', async () => {
    await (await hoverEight()).hover.getByText(/^Switch off/).click();
    await panel.locator('[data-branch=r2]', { hasText: 'zeroed' }).waitFor();
    await code.idle();
    assert.match((await hoverEight()).text, /measured with (head|MLP) [\d.]+ zeroed/);

    await button('Show r2 in Lens').click();
    await prompt.fill('1+2=');
    await prompt.press('Enter');
    await panel.locator('.token-text[data-run=r3]').waitFor();
    await code.idle();
    await panel.getByRole('tab', { name: 'Compare' }).click();
    assert.match(await panel.locator('[data-branch=r3]').innerText(), /zeroed/);
  });
}
