import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { GPT2 } from '../../support/needs';
import { eventually } from '../support/eventually';
import type { Step, Workbench } from '../support/workbench';

const PROMPT = 'The Eiffel Tower is located in';
const GREEDY = `${PROMPT} the heart of the city, and is the only place`;
const PROMPT_TOKENS = 8;

export const MAIN_JOB_FILES = { 'prompt.txt': PROMPT };

export async function mainJob(step: Step, code: Workbench): Promise<void> {
  const { page, panel } = code;

  await step('tokens appear in the editor and the panel before the run ends', async () => {
    await code.selectModel(GPT2);
    await code.setField('Most tokens to generate', '900');
    await code.openFile('prompt.txt');
    await code.lens('Generate');
    await eventually(async () => assert.ok((await code.editorText()).startsWith(GREEDY)), 60);
    await panel.locator('.token[data-origin=generated]').first().waitFor();
    await code.tints().first().waitFor();
    await code.button('Stop').click();
    await code.idle();
    assert.ok((await code.tokenCount()) < PROMPT_TOKENS + 900);
    assert.match(await code.status(), /^gpt2 · fp32 · cpu · \d+ tok\/s$/);

    await code.button('Stop at a stop string').click();
    await code.setField('New stop string', 'e cit');
    await code.button('Generate').click();
    await panel.getByText('ended at the stop string e␣cit').waitFor();
    await eventually(async () => assert.equal(await code.editorText(), `${PROMPT} the heart of the city`));
    await code.idle();
    await code.button('Remove the stop string e␣cit').click();
    await code.button('Stop at a stop string').click();

    await code.setField('Most tokens to generate', '11');
    await code.button('Generate').click();
    await eventually(async () => assert.equal(await code.editorText(), GREEDY));
    await code.idle();
  });

  await step("the hover shows that token's numbers, as Transformers has them", async () => {
    // Row i of the fixture is the state that predicts token i + 1, in a text that begins as ours does.
    const [expected] = JSON.parse(readFileSync('test/fixtures/lens/gpt2.json', 'utf8')).texts;
    let offset = PROMPT.length;
    for (const [index, word] of ['the', 'heart', 'of'].entries()) {
      const position = PROMPT_TOKENS + index;
      const { text } = await code.hover(offset + 1, position);
      const [, shown, probability, entropy] =
        /^␣(\w+) · probability (\S+) · rank 1 · entropy (\S+) nats/.exec(text);
      assert.equal(shown, word);
      assert.ok(Math.abs(+probability - Math.exp(expected.logprob[position - 1].at(-1))) < 0.001, text);
      assert.ok(Math.abs(+entropy - expected.entropy[position - 1].at(-1)) < 0.006, text);
      assert.match(text, /Strategy: greedy took the model's top token/);
      offset += word.length + 1;
    }
  });

  await step('a span is re-decoded, compared and applied, and undo restores the file', async () => {
    await code.select(GREEDY.indexOf('art of'), GREEDY.indexOf('ty,'));
    await code.lens('Re-decode Selection…');
    await code.answer('top-p:0.5', 'Re-decode “ heart of the city”');
    await code.row('Keep the rest').click();
    const branch = `${PROMPT} the eastern corner of the, and is the only place`;
    await eventually(async () => assert.equal(await code.editorText(), branch));
    await code.idle();
    assert.match(await code.branchText('r1'), /heart of the city/);
    assert.match(await code.branchText('r2'), /eastern corner of the/);

    await code.button('Apply r2').click();
    await page
      .locator('.tab.active.dirty')
      .filter({ hasText: /^prompt\.txt$/ })
      .waitFor();
    await eventually(async () => assert.equal(await code.editorText(), branch));
    await code.tints().first().waitFor();
    await code.editor.click();
    await page.keyboard.press('ControlOrMeta+z');
    await eventually(async () => assert.equal(await code.editorText(), PROMPT));
    await page.locator('.tab.dirty').waitFor({ state: 'detached' });
  });

  await step("an alternative in the hover is forced, and shows the model's own probability", async () => {
    await code.lens('Show Text');
    const { hover, text } = await code.hover(PROMPT.length + 6, PROMPT_TOKENS + 1);
    const [, probability] = /␣center (\S+)/.exec(text);
    await hover.getByText('␣center').click();
    await eventually(async () => assert.ok((await code.editorText()).startsWith(`${PROMPT} the center of`)));
    await code.idle();
    const forced = await code.hover(PROMPT.length + 6, PROMPT_TOKENS + 1);
    assert.ok(forced.text.startsWith(`␣center · probability ${probability} · rank 2`), forced.text);
  });
}
