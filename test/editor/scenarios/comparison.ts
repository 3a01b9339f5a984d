import assert from 'node:assert/strict';
import { eventually } from '../support/eventually';
import type { Step, Workbench } from '../support/workbench';

const HOSTILE = '<img src=x> [a](command:x) </script>';

export const COMPARISON_FILES = {
  'hostile.txt': HOSTILE,
  'sums.txt': Array.from({ length: 20 }, (_, n) => `${n + 10}+${3 * n + 11}=${4 * n + 21}\n`).join(''),
};

export async function comparison(step: Step, code: Workbench): Promise<void> {
  const { page, panel } = code;
  const cards = async () => {
    const ids = await panel
      .locator('[data-branch]')
      .evaluateAll((all) => all.map((card) => card.dataset.branch));
    return ids.join();
  };

  await step('four strategies are compared on one span', async () => {
    await code.selectModel('builtin:sums');
    await code.setField('Most tokens to generate', '64');
    await code.openFile('sum.txt');
    await code.lens('Generate');
    await eventually(async () => assert.match(await code.editorText(), /The answer is 161/));
    await code.idle();
    const start = (await code.editorText()).indexOf('85+76');
    await code.select(start, start + 5);
    await code.lens('Re-decode Selection…');
    for (const name of ['Nucleus', 'Confident Decoding', 'GUARD', 'temperature:9+top-k:8']) {
      await code.input.fill(name);
      await code.row(name).click();
    }
    await page.keyboard.press('Enter');
    await code.row('Keep the rest').click();
    await eventually(async () => assert.equal(await cards(), 'r1,r2,r3,r4,r5'));
    await code.idle();
    for (const [index, spec] of ['top-p:0.9', 'confident', 'guard', 'temperature:9+top-k:8'].entries()) {
      const card = panel.locator('[data-branch]').filter({ hasText: spec });
      assert.equal(await card.count(), 1, `strategy ${index + 1}`);
    }
    const texts = await panel.locator('[data-branch] .branch-text').allInnerTexts();
    assert.ok(new Set(texts).size > 1);
  });

  await step('a new strategy joins that comparison when it is saved, and is in the picker', async () => {
    await code.lens('New Strategy…');
    await code.answer('nines', 'New Strategy');
    await eventually(async () => assert.match(await code.editorText(), /name: 'nines'/));
    await page.keyboard.press('ControlOrMeta+a');
    await page.keyboard.insertText(
      `export default { name: 'nines', apply({ logits, encode }) { logits[encode('9')[0]] = 1000; } };`,
    );
    await page.keyboard.press('ControlOrMeta+s');
    await eventually(async () => assert.equal(await cards(), 'r1,r6,r7,r8,r9,r10'));
    await eventually(async () => assert.match(await code.branchText('r10'), /99999/));
    await code.idle();

    await code.button('Show r1 in Lens').click();
    await panel.locator('.token[data-position="22"]').click();
    await code.lens('Re-decode Selection…');
    await code.row('nines').waitFor();
    await page.keyboard.press('Escape');
  });

  await step('a calibrated strategy with no grid offers to make one, and then runs', async () => {
    await code.setField('Branch strategy 1', 'calibrated-top-k');
    await code.button(/^Re-decode/).click();
    await (await code.notification(/grid/)).getByRole('button', { name: 'Calibrate' }).click();
    await code.row('sums.txt').click();
    await code.answer('1', 'temperature');
    await eventually(async () => assert.equal(await cards(), 'r1,r11'));
    await code.idle();
  });

  await step('markup in a file stays text in the panel and the hover', async () => {
    await code.openFile('hostile.txt');
    await code.lens('Analyze Document or Selection');
    await eventually(async () => assert.equal(await panel.locator('.token-text').innerText(), HOSTILE));
    await code.idle();
    assert.equal(await panel.locator('img').count(), 0);
    const { hover, text } = await code.hover(HOSTILE.indexOf('['), undefined);
    assert.match(text, /^\[ · probability/);
    const links = await hover.locator('a').evaluateAll((all) => all.map((link) => link.dataset.href));
    assert.ok(links.length > 0 && links.every((link) => link.startsWith('command:decodeLens.followLink?')));
  });
}
