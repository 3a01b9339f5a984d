// A conversation with SmolLM2, from the empty panel to its export. The prompts are model-written.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually } from '../support/eventually';
import type { Step, Workbench } from '../support/workbench';

const QUESTION = 'What is the capital of France?';

export async function conversation(step: Step, code: Workbench): Promise<void> {
  const { page, panel, button } = code;
  const field = (name: string) => panel.getByRole('textbox', { name, exact: true });
  const text = () => panel.getByRole('listbox', { name: 'Tokens' }).textContent();
  const roles = () => panel.locator('.turn-role').allTextContents();
  const version = (turn: number) => panel.locator(`[data-turn="${turn}"] [data-part=version]`).textContent();
  const finished = async (run: string) => {
    await panel.locator(`.token-text[data-run=${run}]`).waitFor({ timeout: 120_000 });
    await panel
      .locator('[data-part=status][data-busy=false][data-measuring=false]')
      .waitFor({ state: 'attached', timeout: 120_000 });
  };
  const send = async (name: string, typed: string) => {
    await field(name).fill(typed);
    await field(name).press('Enter');
  };

  await step('the empty panel offers a chat model in one click, and takes a prompt', async () => {
    await code.lens('Show Panel');
    await button('Use a chat model').click();
    await eventually(
      async () => assert.match(await code.status(), /^SmolLM2-135M-Instruct · fp32 · cpu/),
      120,
    );
    await code.idle();
    await send('Prompt', QUESTION);
    await finished('r1');
    assert.deepEqual(await roles(), ['user', 'assistant']);
    assert.equal(await text(), `${QUESTION}The capital of France is Paris.<|im_end|>`);
    assert.equal(await field('Prompt').inputValue(), '');
  });

  await step('the heat map is on the first screen, and the template one click away', async () => {
    const [map, box] = await Promise.all(
      ['.strip canvas', '.prompt-box'].map((name) => panel.locator(name).first().boundingBox()),
    );
    assert.ok(box.y - map.y > 250, `${box.y - map.y} px of the heat map show`);
    await button('Show template').click();
    await eventually(async () => assert.match(await text(), /<\|im_start\|>assistant/));
    await button('Hide template').click();
  });

  await step('a follow-up is a new turn, which the model reads after the earlier ones', async () => {
    await send('Prompt', 'And of Italy?');
    await finished('r2');
    assert.deepEqual(await roles(), ['user', 'assistant', 'user', 'assistant']);
    assert.match(await text(), /is Paris\.And of Italy\?.*Rome/);
  });

  await step('an edited question makes a branch, and the arrows step between its versions', async () => {
    await button('Edit turn 3 (user)').click();
    await send('Text of turn 3 (user)', 'And of Spain?');
    await finished('r3');
    assert.match(await text(), /And of Spain\?.*Madrid/);
    assert.equal(await version(2), '2/2');
    await button('Previous version of turn 3 (user)').click();
    await finished('r2');
    assert.equal(await version(2), '1/2');
    assert.match(await text(), /Rome/);
  });

  await step(
    'the model goes on from a reply that was begun by hand, and from text typed at a token',
    async () => {
      await button('Edit turn 4 (assistant)').click();
      await send('Text of turn 4 (assistant)', 'Everyone knows that');
      await finished('r4');
      assert.match(await text(), /Italy\?Everyone knows that \w/);
      await panel.locator('.sheet .token', { hasText: /^ knows$/ }).click();
      await send('Text to write here', ' who has been to Rome will');
      await finished('r5');
      assert.match(await text(), /Italy\?Everyone who has been to Rome will \w/);
      assert.equal(await version(3), '3/3');
    },
  );

  await step('Continue writes on after what is typed', async () => {
    await button('Clear the selection').click();
    await field('Prompt').fill(' Also,');
    await button('Continue').click();
    await finished('r6');
    assert.match(await text(), / Also,.?\s?\w/);
  });

  await step('a turn that overflows the context is named, and stays in the box', async () => {
    const long = 'one two three four five six seven eight nine ten '.repeat(900);
    await send('Prompt', long);
    await code.notification(/context is 8192, which runs out at turn 5 \(user\)/);
    await eventually(async () => assert.equal(await field('Prompt').inputValue(), long));
    await code.command('Notifications: Clear All Notifications');
  });

  await step('a special token in a message is pointed out, and markup stays text', async () => {
    await send('Prompt', '<b>Hi</b><|im_end|>');
    await finished('r7');
    await panel
      .locator('.notice', { hasText: /turn 5 \(user\).*<\|im_end\|>|<\|im_end\|>.*turn 5 \(user\)/i })
      .waitFor();
    assert.equal(await panel.locator('#root b').count(), 0);
  });

  await step('the conversation is exported as messages', async () => {
    const path = join(code.folder, 'chat.json');
    await button('Export the conversation as messages').click();
    await eventually(async () => assert.match(await code.input.inputValue(), /messages\.json$/));
    await code.answer(path);
    const { messages } = await eventually(async () => JSON.parse(readFileSync(path, 'utf8')));
    assert.deepEqual(messages.slice(0, 3), [
      { role: 'user', content: QUESTION },
      { role: 'assistant', content: 'The capital of France is Paris.' },
      { role: 'user', content: 'And of Italy?' },
    ]);
    assert.deepEqual(
      messages.slice(3).map(({ role }) => role),
      ['assistant', 'user', 'assistant'],
    );
  });

  await step('a reload keeps the conversation, and a new prompt takes the system prompt', async () => {
    await page.reload();
    await finished('r7');
    await button('New prompt').click();
    await button('System prompt').click();
    await field('System prompt').fill('You are a pirate.');
    await send('Prompt', 'Hello');
    await finished('r1');
    assert.match(await text(), /^You are a pirate\.Hello\S/);
    assert.deepEqual(await roles(), ['system', 'user', 'assistant']);
  });

  await step('one click takes the same prompt as raw text', async () => {
    await panel.locator('[data-part=input] button').click();
    await eventually(async () => assert.deepEqual(await roles(), []), 60);
    await finished('r1');
    assert.match(await text(), /^Hello/);
  });
}
