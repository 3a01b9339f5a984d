import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually } from '../support/eventually';
import type { Step, Workbench } from '../support/workbench';

const SAMPLE = readFileSync('media/samples/gpt2.trace.json', 'utf8');

/** Writes 1234567890 over and over, slowly enough for a person to interfere. */
const SLOW = `export default {
  name: 'slow',
  apply({ logits, encode, generated }) {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 250);
    logits[encode(String((generated.length + 1) % 10))[0]] = 1000;
  },
};`;

export const FAULT_FILES = {
  '.decode-lens/strategies/slow.stage.ts': SLOW,
  'good.trace.json': SAMPLE,
  'cut.trace.json': SAMPLE.slice(0, 5000),
};

/** Only those of this test's own copy of the extension. */
function engines({ installed }: Workbench): number[] {
  return execFileSync('ps', ['-A', '-ww', '-o', 'pid=,command='], { encoding: 'utf8' })
    .split('\n')
    .filter((line) => line.includes(join(installed, 'dist', 'engine.js')))
    .map((line) => parseInt(line));
}

export async function faults(step: Step, code: Workbench): Promise<void> {
  const { page, panel } = code;
  const groups = page.locator('.editor-group-container');
  const digits = async () => (await panel.locator('.token[data-origin=generated]').allInnerTexts()).join('');
  const grows = async () => {
    const before = await code.tokenCount();
    await eventually(async () => assert.ok((await code.tokenCount()) > before));
  };

  await step('hiding, moving and reloading the panel during a run loses nothing', async () => {
    await code.setField('Strategy', 'slow');
    await code.setField('Most tokens to generate', '480');
    await code.openFile('sum.txt');
    await code.lens('Generate');
    await eventually(async () => assert.match(await digits(), /^123/));
    await page.locator('.tab').filter({ hasText: 'Decode Lens' }).click({ button: 'middle' });
    await code.lens('Show Panel');
    await grows();
    await code.command('View: Move Editor into Previous Group');
    await eventually(async () => assert.equal(await groups.count(), 1));
    await code.command('View: Move Editor into Next Group');
    await eventually(async () => assert.equal(await groups.count(), 2));
    await code.command('Developer: Reload Webviews');
    await grows();
  });

  await step('the engine is killed: the tokens so far stay, and the next command works', async () => {
    const [engine, ...others] = engines(code);
    assert.deepEqual(others, []);
    process.kill(engine, 'SIGKILL');
    await code.notification(/engine was killed.*tokens so far are kept/);
    await code.idle();
    const written = await eventually(async () => {
      const [text] = /123\d*$/.exec(await code.editorText());
      assert.equal(await panel.locator('.token[data-origin=generated]').last().innerText(), text.at(-1));
      return text;
    });
    assert.equal(written, '1234567890'.repeat(48).slice(0, written.length));

    await code.command('Notifications: Clear All Notifications');
    const start = (await code.editorText()).indexOf('12345');
    await code.select(start, start + 3);
    await code.lens('Re-decode Selection…');
    await code.answer('greedy', 'Re-decode “123”');
    await code.row('Keep the rest').click();
    await eventually(async () => assert.match(await code.branchText('r2'), /<think>/));
    await code.idle();
  });

  await step('a window reload keeps unsaved branches, and leaves no engine behind', async () => {
    const before = await code.editorText();
    const [engine] = engines(code);
    await Promise.all([page.waitForEvent('load'), code.command('Developer: Reload Window')]);
    await eventually(async () => assert.match(await code.branchText('r2'), /<think>/), 60);
    assert.match(await code.branchText('r1'), /123456/);
    await eventually(async () => assert.equal(await code.editorText(), before));
    await code.tints().first().waitFor();
    await code.lens('Open Recent Trace…');
    await code.row('hostile.txt').waitFor();
    await page.keyboard.press('Escape');
    await eventually(() => assert.equal(engines(code).includes(engine), false));
  });

  await step('a trace file opens in its editor, and a cut one says so', async () => {
    await code.command('View: Close All Editor Groups');
    await code.openFile('good.trace.json');
    await eventually(async () =>
      assert.match(await panel.locator('.token-text').innerText(), /Eiffel Tower/),
    );
    await code.openFile('cut.trace.json');
    await panel.getByText('The trace is damaged: it is cut off').waitFor();
    await panel.getByRole('link', { name: 'Open it as text' }).click();
    await eventually(async () => assert.match(await code.editorText(), /^\{"format":"decode-lens\/trace"/));
  });
}

/** The last scenario: it closes the window. */
export async function closing(step: Step, code: Workbench): Promise<void> {
  await step('no engine is left when the window closes', async () => {
    await code.lens('Select Model…');
    await code.row('builtin:sums').waitFor();
    assert.notDeepEqual(engines(code), []);
    await code.page.close({ runBeforeUnload: true });
    await eventually(() => assert.deepEqual(engines(code), []));
  });
}
