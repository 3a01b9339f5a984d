// npm run screenshots: takes the pictures in media/screenshots, of GPT-2 running in real VS Code.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { resolveCheckpoint } from '../../src/model/checkpoint/resolve';
import { GPT2 } from '../support/needs';
import { eventually } from './support/eventually';
import { runInWorkbench } from './support/script';
import type { Workbench } from './support/workbench';

const PROMPT = 'The Eiffel Tower is located in';

async function shoot({ page }: Workbench, name: string): Promise<void> {
  // Charts and tints are drawn a moment after their data.
  await sleep(2000);
  await page.screenshot({ path: `media/screenshots/${name}.png` });
}

async function takeAll(code: Workbench): Promise<void> {
  const { page, panel } = code;
  await code.visit();
  await code.openFile('prompt.txt');
  await code.command('View: Toggle Primary Side Bar Visibility');
  await code.lens('Generate');
  await eventually(async () => assert.match(await code.editorText(), /heart of the city/), 120);
  await code.idle();

  // The panel gets three fifths of the window.
  const sash = await page.locator('.part.editor .monaco-sash.vertical:not(.disabled)').first().boundingBox();
  await page.mouse.move(sash.x + sash.width / 2, 500);
  await page.mouse.down();
  await page.mouse.move(620, 500, { steps: 4 });
  await page.mouse.up();

  const text = await code.editorText();
  await panel.locator('.token[data-position="14"]').click();
  await code.hover(text.indexOf('and is'), 14);
  await shoot(code, 'overview');

  await page.mouse.move(0, 0);
  await page.keyboard.press('Escape');
  await code.select(text.indexOf('heart'), text.indexOf('y, and'));
  await code.lens('Re-decode Selection…');
  for (const name of ['Nucleus', 'Confident Decoding']) {
    await code.input.fill(name);
    await code.row(name).click();
  }
  await page.keyboard.press('Enter');
  await code.row('Write on').click();
  await panel.locator('[data-branch=r3]').waitFor();
  await code.idle();
  await page.mouse.move(300, 700);
  await shoot(code, 'compare');
}

async function main(): Promise<void> {
  await resolveCheckpoint(GPT2);
  const options = {
    files: { 'prompt.txt': PROMPT },
    settings: { 'workbench.colorTheme': 'Dark Modern', 'editor.lineHeight': 24, 'decodeLens.maxTokens': 48 },
    viewport: { width: 1600, height: 960 },
  };
  await runInWorkbench('screenshots', options, takeAll);
}

main().catch((error) => {
  console.error(error);
  process.exitCode = 1;
});
