// npm run screenshots: follows docs/tutorial.md in real VS Code, and takes its pictures into docs/images.
// It fails if the model no longer writes what the tutorial quotes.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { eventually } from './support/eventually';
import { runInWorkbench } from './support/script';
import type { Workbench } from './support/workbench';

const MODEL = 'HuggingFaceTB/SmolLM2-135M-Instruct';
const PROMPT = 'Suggest some names for a bakery.';
const STRATEGIES = ['confident', 'top-p:0.9', 'repetition-penalty:1.2+greedy'];
/** The position of "Sweet" in the third name, where the loop starts. */
const LOOP_START = 74;
const VIEWPORT = { width: 1280, height: 860 };
const PATIENCE_SECONDS = 600;

/** Pictures the editor groups, without the window around them. */
async function shoot({ page }: Workbench, name: string): Promise<void> {
  // Charts and tints are drawn a moment after their data.
  await sleep(2000);
  const box = await page.locator('.part.editor').boundingBox();
  await page.screenshot({ path: `docs/images/tutorial-${name}.png`, clip: box });
}

function token({ panel }: Workbench, position: number) {
  return panel.locator(`.token[data-position="${position}"]`).first();
}

async function choose({ panel }: Workbench, dropdown: string, option: string): Promise<void> {
  await panel.getByRole('combobox', { name: dropdown, exact: true }).click();
  await panel.getByRole('option', { name: option }).click();
}

async function generate(code: Workbench): Promise<void> {
  await code.visit();
  await code.openFile('bakery.txt');
  await code.command('View: Toggle Primary Side Bar Visibility');
  await code.lens('Generate');
  await eventually(
    async () => assert.match(await code.editorText(), /10\. \*\*Sweet Treats/),
    PATIENCE_SECONDS,
  );
  await code.idle();
}

async function findTheLoop(code: Workbench): Promise<void> {
  const { page } = code;
  await token(code, LOOP_START).click();
  const { text } = await code.hover((await code.editorText()).indexOf('3. **') + 6, LOOP_START);
  assert.match(text, /probability 0\.376/);
  await shoot(code, 'loop');
  await page.mouse.move(0, 0);
  await page.keyboard.press('Escape');
}

async function inspect(code: Workbench): Promise<void> {
  await code.page.locator('.tab').getByText('Decode Lens', { exact: true }).click();
  await code.command('View: Toggle Maximize Editor Group');
  await token(code, LOOP_START).click();
  await code.page.mouse.move(0, 0);
  await shoot(code, 'inspector');
}

async function redecode(code: Workbench): Promise<void> {
  const { page, panel } = code;
  for (const [index, spec] of STRATEGIES.entries()) {
    if (index > 0) await code.button('Add a strategy').click();
    await code.setField(`Branch strategy ${index + 1}`, spec);
  }
  await choose(code, 'Mode', 'Write on');
  await code.button(/^Re-decode × 3/).click();
  await eventually(async () => assert.match(await code.branchText('r4'), /young adults/), PATIENCE_SECONDS);
  await code.idle();
  assert.match(await code.branchText('r2'), /10\. \*\*Sweet Serendall/);
  assert.match(await code.branchText('r3'), /Golden Curry/);
  await page.mouse.move(0, 0);
  await shoot(code, 'compare');

  await choose(code, 'Other branch', 'r4');
  const divergence = panel.locator('[data-part=divergence]');
  await divergence.filter({ hasText: 'moved "Fl"' }).waitFor();
  await divergence.screenshot({ path: 'docs/images/tutorial-divergence.png' });
}

async function showCauses(code: Workbench, view: string): Promise<void> {
  await code.button('Show r1 in Lens').click();
  await token(code, LOOP_START).click();
  await code.panel.getByRole('tab', { name: 'Causes' }).click();
  await code.panel.getByRole('tab', { name: view }).click();
}

async function findTheCause(code: Workbench): Promise<void> {
  const { page, panel } = code;
  await showCauses(code, 'Which parts?');
  const leaders = panel.locator('[data-part=for]');
  assert.match(await leaders.innerText(), /MLP 29\s+\+4\.16\s+head 29\.7\s+\+0\.65\s+head 23\.0\s+\+0\.64/);
  await leaders.getByRole('button', { name: 'head 23.0' }).click();
  assert.match(
    await panel.locator('[data-part=read-from]').innerText(),
    /Sweet” at 58: \+0\.35\s+“Sweet” at 66: \+0\.26/,
  );
  await panel.locator('.page').evaluate((box) => box.scrollTo(0, 0));
  await page.mouse.move(0, 0);
  await shoot(code, 'parts');
}

async function removeTheCause(code: Workbench): Promise<void> {
  const finished = async (run: string, text: RegExp) => {
    await eventually(async () => assert.match(await code.branchText(run), text), PATIENCE_SECONDS);
    await code.idle();
  };
  await code.button('Switch off 23.0').click();
  await finished('r5', /3\. \*\*Sweet Treats.*10\. \*\*Sweet Treats/s);
  await showCauses(code, 'Change it');
  await code.setField('Parts', '23.0, 29.7');
  await code.button('Decode again').click();
  await finished('r6', /3\. \*\*Flourish.*4\. \*\*Sweet Treats.*10\. \*\*Sweet Treats/s);
  await code.panel
    .locator('[data-part=divergence]')
    .screenshot({ path: 'docs/images/tutorial-ablation.png' });
}

async function apply(code: Workbench): Promise<void> {
  await code.button('Apply r4').click();
  await eventually(async () =>
    assert.match(await code.editorText(), /^Suggest some names for a bakery\.A bakery.*Flourish & Flavor/),
  );
}

async function main(): Promise<void> {
  const options = {
    files: { 'bakery.txt': PROMPT },
    settings: {
      'workbench.colorTheme': 'Dark Modern',
      'decodeLens.model': MODEL,
      'decodeLens.device': 'cpu',
      'decodeLens.maxTokens': 100,
    },
    viewport: VIEWPORT,
  };
  await runInWorkbench('tutorial', options, async (code) => {
    for (const step of [generate, findTheLoop, inspect, redecode, findTheCause, removeTheCause, apply])
      await step(code);
  });
}

main().catch((error) => {
  console.error(error);
  process.exitCode = 1;
});
