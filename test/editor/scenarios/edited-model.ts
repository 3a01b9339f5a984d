import assert from 'node:assert/strict';
import { join } from 'node:path';
import { largeSums, weightEdit } from '../../support/edited-weights';
import { eventually } from '../support/eventually';
import type { Step, Workbench } from '../support/workbench';

export async function editedModel(step: Step, code: Workbench): Promise<void> {
  const { panel } = code;
  const selectToken = (index: number) => panel.locator('.token[data-origin=generated]').nth(index).click();
  const measured = () => panel.getByText('Rank by layer', { exact: true }).first().waitFor();

  await step('after a weight changes, the panel measures a new trace and not an old one', async () => {
    const folder = largeSums();
    const edit = await weightEdit(join(folder, 'model.safetensors'));
    await code.command('View: Close All Editors');
    await code.lens('Select Model…');
    await code.answer(folder, 'Select Model');
    await eventually(async () => assert.match(await code.status(), /^decode-lens-/));
    await code.openFile('sum.txt');
    await code.lens('Show Panel');
    await code.setField('Strategy', 'greedy');
    await code.setField('Most tokens to generate', '64');
    await code.openFile('sum.txt');
    await code.lens('Generate');
    await eventually(async () => assert.match(await code.editorText(), /The answer is 161/));
    await code.idle();
    await selectToken(0);
    await measured();

    edit();
    await selectToken(2);
    // Selecting the token loads the changed model, and the button ignores a click meanwhile.
    await eventually(async () => {
      await code.button('Measure').click();
      await panel.getByText('The trace was made with another revision').waitFor({ timeout: 3000 });
    }, 60);

    await code.button('Generate').click();
    await panel.getByText('The trace was made with another revision').waitFor({ state: 'hidden' });
    await code.idle();
    await selectToken(0);
    await measured();
  });
}
