import assert from 'node:assert/strict';
import { eventually } from '../support/eventually';
import type { Step, Workbench } from '../support/workbench';

const ROWS = [
  '[{"role":"robot","content":"1"}]',
  '[{"role":"user","content":"47+38+76="},{"role":"assistant","content":"<think>\\n47+38=85\\n85+76=161\\n</think>\\n\\nThe answer is 191."}]',
];
/** As `pointAt` counts, without line ends. */
const SHOWN = ROWS.join('');

export const CHAT_LOG_FILES = { 'chats.jsonl': ROWS.join('\n') };

/** Needs builtin:sums to be the model. */
export async function chatLogs(step: Step, code: Workbench): Promise<void> {
  const { page, panel } = code;
  const label = page.locator('[id="decode-lens.decode-lens.input"]');
  const labelled = (text: string) =>
    eventually(async () => assert.equal((await label.innerText()).trim(), text));
  const click = async (offset: number) => {
    const { x, y } = await code.pointAt(offset);
    await page.mouse.click(x, y);
  };

  await step('a malformed row is named, and a button reads the log as raw text', async () => {
    await code.command('View: Close All Editor Groups');
    await code.openFile('chats.jsonl');
    await code.lens('Analyze Document or Selection');
    const fault = await code.notification(/Row 1, line 1: Turn 1 has the unknown role "robot"/);
    await fault.getByRole('button', { name: 'Read as raw text' }).click();
    await labelled('Chat log, read as raw text');
    await code.idle();
  });

  await step("a log's strings are marked in its file, and stay so after a reload", async () => {
    await code.editor.locator('.codelens-decoration').getByText('Read as a chat log').waitFor();
    await click(SHOWN.indexOf('user'));
    await code.lens('Analyze Document or Selection');
    await code.editor.locator('.codelens-decoration').getByText('Chat log, row 2 of 2').waitFor();
    await code.idle();
    await page.keyboard.press('ControlOrMeta+F8');
    await page
      .locator('.monaco-hover:visible')
      .getByText(/^9 · probability/)
      .waitFor();
    await code.select(SHOWN.indexOf('161'), SHOWN.indexOf('\\n</think>'));
    await eventually(async () =>
      assert.equal((await panel.locator('.token[aria-selected=true]').allInnerTexts()).join(''), '161'),
    );

    await Promise.all([page.waitForEvent('load'), code.command('Developer: Reload Window')]);
    await code.tints().first().waitFor({ timeout: 60_000 });
    await labelled('Chat log, row 2 of 2');
    assert.match((await code.hover(SHOWN.indexOf('\\n') + 1, undefined)).text, /^↵ · probability/);
  });

  await step('Generate says why a finished reply got nothing, and a click switches to raw text', async () => {
    await code.setField('Strategy', 'greedy');
    await click(SHOWN.indexOf('user'));
    await code.lens('Generate');
    const notice = await code.notification(/found it complete/);
    await notice.getByRole('button', { name: 'Write the Reply Again' }).click();
    await eventually(async () => assert.match(await code.editorText(), /The answer is 161\./));
    await code.idle();
    await code.openFile('chats.jsonl');
    await code.lens('Analyze Document or Selection');
    // VS Code shows a tab's old code lenses until it has asked for new ones, and a click on those does nothing.
    await eventually(async () => {
      await code.editor
        .locator('.codelens-decoration a')
        .getByText('Read as raw text')
        .click({ timeout: 5000 });
      await label.getByText('Chat log, read as raw text').waitFor({ timeout: 10_000 });
    }, 60);
    await label.click();
    await labelled('Chat log, row 2 of 2');
    await code.idle();
  });
}
