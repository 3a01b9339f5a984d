import assert from 'node:assert/strict';
import { panelTest } from './browser';

panelTest('the toolbar passes on valid settings only', {}, async ({ page, field, choose, posted }) => {
  await field('Strategy').fill('top-k:0');
  await page.keyboard.press('Enter');
  await page.getByRole('alert').getByText('k must be a whole number').waitFor();
  await field('Seed').fill('-1');
  assert.deepEqual([await posted('configure'), await posted('command')], [[], []]);

  await field('Seed').fill('7');
  await choose('Preset for strategy', 'Nucleus');
  await field('Strategy').fill('top-k:5');
  await page.keyboard.press('Enter');
  const settings = (await posted('configure')).map((message) => message.settings);
  assert.deepEqual(settings, [{ seed: 7 }, { strategy: 'top-p:0.9' }, { strategy: 'top-k:5' }]);
  assert.deepEqual(await posted('command'), [{ type: 'command', command: 'generate' }]);
});

panelTest(
  'stop strings are typed in a row that is closed while there are none',
  {},
  async ({ page, button, field, last }) => {
    assert.equal(await field('New stop string').count(), 0);
    await button('Stop at a stop string').click();
    await page.keyboard.type('\\n\\n\n\n<b>Q:');
    await button('Generate').click();
    const [configured, command] = await page.evaluate('posted.slice(-2)');
    assert.deepEqual([configured.settings, command.command], [{ stop: ['\n\n', '<b>Q:'] }, 'generate']);
    await page.getByText('<b>Q:', { exact: true }).waitFor();
    await button('Remove the stop string ↵↵').click();
    assert.deepEqual((await last('configure')).settings, { stop: ['<b>Q:'] });
  },
);

panelTest(
  'keys pressed before the next frame do not join the text that was cleared',
  {},
  async ({ page, button, send, last }) => {
    await button('Stop at a stop string').click();
    await send();
    await page.evaluate('void (window.requestAnimationFrame = () => 0)');
    await page.keyboard.type('a\nb\n');
    assert.deepEqual((await last('configure')).settings, { stop: ['a', 'b'] });
  },
);

const parameters = [{ key: 'strength', type: 'number', default: 1, min: 0, max: 5, summary: 'How much.' }];
const state = {
  customStages: [{ name: 'mine', kind: 'reshape', summary: 'My own.', parameters }],
  presets: [{ name: 'Old', spec: 'min-p' }],
};

panelTest(
  'the builder makes a spec from the catalogue, and saves it',
  { state },
  async ({ page, button, field, last }) => {
    const spec = () => page.locator('[data-part=built-spec]').textContent();
    await button('Build strategy').click();
    await button('top-k').click();
    await button('mine').click();
    await field('mine strength').fill('2.5');
    await page.getByRole('checkbox', { name: 'top-k eos' }).click();
    assert.equal(await spec(), 'mine:2.5+top-k:eos=true');

    await button('greedy').click();
    await button('Move greedy earlier').click();
    await page.getByRole('alert').getByText('top-k cannot follow greedy').waitFor();
    await button('Remove greedy').click();
    await field('Preset name').fill('Bold');
    await button('Save preset').click();
    await button('Delete preset Old').click();
    await button('Use strategy').click();
    await page.getByRole('dialog').waitFor({ state: 'detached' });
    assert.deepEqual((await last('savePreset')).preset, { name: 'Bold', spec: 'mine:2.5+top-k:eos=true' });
    assert.equal((await last('deletePreset')).name, 'Old');
    assert.deepEqual((await last('configure')).settings, { strategy: 'mine:2.5+top-k:eos=true' });
    assert.equal(await page.evaluate(() => document.activeElement.ariaLabel), 'Build strategy');
  },
);
