// npm run screenshots: takes the pictures in media/screenshots, of SmolLM2 and GPT-2 running in real VS Code.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { resolveCheckpoint } from '../../src/model/checkpoint/resolve';
import { GPT2, SMOLLM2 } from '../support/needs';
import { eventually } from './support/eventually';
import { runInWorkbench } from './support/script';
import type { Workbench } from './support/workbench';

const PROMPT = 'The Eiffel Tower is located in';
const CHAT = [
  { role: 'user', content: 'What is the capital of Australia?' },
  { role: 'assistant', content: 'The capital is Canberra, an inland city between Sydney and Melbourne.' },
  { role: 'user', content: 'Which river runs through it?' },
];

async function shoot({ page }: Workbench, name: string): Promise<void> {
  // Charts and tints are drawn a moment after their data.
  await sleep(2000);
  await page.screenshot({ path: `media/screenshots/${name}.png` });
}

/** Gives the panel all of the window right of `x`. */
async function widenPanel({ page }: Workbench, x: number): Promise<void> {
  const sash = await page.locator('.part.editor .monaco-sash.vertical:not(.disabled)').first().boundingBox();
  await page.mouse.move(sash.x + sash.width / 2, 500);
  await page.mouse.down();
  await page.mouse.move(x, 500, { steps: 4 });
  await page.mouse.up();
}

async function open(code: Workbench, file: string): Promise<void> {
  await code.visit();
  await code.openFile(file);
  await code.command('View: Toggle Primary Side Bar Visibility');
}

async function takeOverview(code: Workbench): Promise<void> {
  const { page, panel } = code;
  const finished = async (run: string) => {
    await panel.locator(`.token-text[data-run=${run}]`).waitFor();
    await code.idle();
  };
  const send = async (name: string, text: string) => {
    await panel.getByRole('textbox', { name, exact: true }).fill(text);
    await page.keyboard.press('Enter');
  };
  await open(code, 'chat.json');
  await code.lens('Generate');
  await finished('r1');
  await widenPanel(code, 540);
  await code.button('Edit turn 3 (user)').click();
  await send('Text of turn 3 (user)', 'How many people live there?');
  await finished('r2');
  await code.page.locator('.tab').getByText('chat.json', { exact: true }).click();
  await panel.locator('.sheet .token[data-origin=generated]', { hasText: /\d/ }).first().click();
  await page.mouse.move(300, 800);
  await shoot(code, 'overview');
}

async function takeCompare(code: Workbench): Promise<void> {
  const { page, panel } = code;
  await open(code, 'prompt.txt');
  await code.lens('Generate');
  await eventually(async () => assert.match(await code.editorText(), /heart of the city/), 120);
  await code.idle();
  await widenPanel(code, 620);

  const text = await code.editorText();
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
  const scenes = [
    [SMOLLM2, { 'chat.json': `${JSON.stringify(CHAT, null, 2)}\n` }, takeOverview],
    [GPT2, { 'prompt.txt': PROMPT }, takeCompare],
  ] as const;
  for (const [model, files, take] of scenes) {
    await resolveCheckpoint(model);
    const settings = {
      'workbench.colorTheme': 'Dark Modern',
      'editor.lineHeight': 24,
      'decodeLens.model': model,
      'decodeLens.maxTokens': 48,
    };
    await runInWorkbench('screenshots', { files, settings, viewport: { width: 1600, height: 960 } }, take);
  }
}

main().catch((error) => {
  console.error(error);
  process.exitCode = 1;
});
