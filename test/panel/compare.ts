import assert from 'node:assert/strict';
import { branchedChat } from '../support/chat-branches';
import { branchedTrace, longTrace } from '../support/traces';
import { panelTest } from './browser';

const trace = branchedTrace();
const focus = { tab: 'compare', compared: ['r1', 'r2'] };

panelTest(
  'two branches are set against each other',
  { trace, state: { focus } },
  async ({ page, button, last }) => {
    const texts = (selector) => page.locator(selector).allTextContents();
    assert.deepEqual(await texts('[data-branch=r2] mark'), ['by a']);
    assert.deepEqual(await texts('[data-part=diff] mark'), ['on the', 'by a']);
    assert.deepEqual(await texts('[data-part=diff] .branch-text'), [
      'The cat sat down on the mat and slept all day',
      'The cat sat down by a mat and slept all day',
    ]);
    assert.deepEqual(await texts('[data-part=divergence] .token-name'), ['␣on', '␣by']);
    const change = trace.runs[0].tokens.slice(6).reduce((total, { logprob }) => total - 3 - logprob, 0);
    assert.deepEqual(await texts('[data-part=suffix] h3'), [`Kept text: ${change.toFixed(2)} nats`]);
    assert.deepEqual(await texts('tr[data-figure=suffixChange] td'), ['–', change.toFixed(2)]);

    await page.getByRole('checkbox', { name: 'Compare r3' }).click();
    await button('Use r3 as baseline').click();
    await button('CSV').click();
    assert.deepEqual(await last('export'), { type: 'export', format: 'csv', runs: ['r3', 'r1', 'r2'] });
    await button('Inspect in r1').click();
    await page.locator('[data-inspected="4"]').waitFor();
  },
);

panelTest('branches stream side by side', {}, async ({ page, show, send }) => {
  const [root, ...branches] = trace.runs;
  const empty = branches.map((run) => ({ ...run, tokens: [], finish: 'stopped' }));
  await show(
    { ...trace, runs: [root, { ...empty[0] }, { ...empty[1], parent: 'r1', start: 4 }] },
    { focus: { tab: 'compare' }, running: ['r2', 'r3'] },
  );
  const events = branches.map(({ id, tokens }) => ({
    type: 'tokens',
    run: id,
    index: 0,
    tokens: [tokens[0]],
    vocabulary: {},
  }));
  await send({ type: 'events', events });
  assert.deepEqual(await page.locator('[aria-busy=true] .branch-text').allTextContents(), [
    'The cat sat down by',
    'The cat sat down rug',
  ]);
});

panelTest(
  'the tree renames, deletes, undoes and applies',
  { trace, state: { focus, canUndo: true } },
  async ({ page, button, field, posted, show }) => {
    assert.equal(await page.locator('li li li > .branch').getAttribute('data-run'), 'r3');
    for (const [name, key] of [
      ['Dropped', 'Escape'],
      ['Better', 'Enter'],
    ]) {
      await button('Rename r2').click();
      await field('Name of r2').and(page.locator(':focus')).waitFor();
      await page.keyboard.type(name);
      await page.keyboard.press(key);
      assert.equal(await page.evaluate(() => document.activeElement.ariaLabel), 'Rename r2');
    }
    await button('Apply r2').click();
    await button('Delete r2').click();
    await show({ ...trace, runs: trace.runs.slice(0, 1) }, { focus, canUndo: true });
    await button('Undo').click();
    assert.deepEqual((await Promise.all(['rename', 'apply', 'delete', 'undo'].map(posted))).flat(), [
      { type: 'rename', run: 'r2', name: 'Better' },
      { type: 'apply', run: 'r2' },
      { type: 'delete', run: 'r2' },
      { type: 'undo' },
    ]);
  },
);

panelTest(
  'Phases names the phases, saves a chart, and links a substitution to its token',
  { trace },
  async ({ page, tab, button, settle, last }) => {
    await tab('Causes').click();
    await tab('Causes').press('ArrowRight');
    assert.deepEqual(await page.locator('.stats').first().locator('.figure').allTextContents(), [
      'layer 1',
      'layers 2–3',
      'layer 4',
    ]);
    await settle();
    await button('Save as PNG: Cosine').click();
    const { name, base64 } = await last('savePng');
    const png = Buffer.from(base64, 'base64');
    assert.deepEqual([name, png.toString('latin1', 1, 4)], ['cosine', 'PNG']);
    assert.ok(png.length > 5000, 'A blank image of this size is far smaller.');

    const position = trace.runs[0].tokens.findIndex((token) => token.substitution);
    await button(`Show position ${position} in Lens`).click();
    await page.locator(`[data-inspected="${position}"]`).getByText('Substitution:').waitFor();
  },
);

panelTest(
  'a chat is compared by turns, and the tree names its follow-up',
  { trace: branchedChat(), state: { focus } },
  async ({ page }) => {
    assert.match(
      await page.locator('[data-run=r2] .branch-name').textContent(),
      /^follow-up “And another” · greedy/,
    );
    assert.equal(
      await page.locator('[data-branch=r2] .branch-text').innerText(),
      'user\nName a pet\nassistant\nA cat\nuser\nAnd another\nassistant\nA big dog',
    );
    assert.deepEqual(await page.locator('tr[data-figure=tokens] td').allTextContents(), ['2', '3']);
    assert.doesNotMatch(await page.locator('main').innerText(), /<end>|<user>/);
  },
);

panelTest(
  "Phases counts a chat's replies at first, and never its template",
  { trace: branchedChat(), state: { focus: { tab: 'phases', run: 'r2' } } },
  async ({ page, choose }) => {
    await page.getByText('The chat template is left out.').waitFor();
    await page.getByText('means over 5 tokens').waitFor();
    await choose('Tokens counted', 'All messages');
    // Ten, less the one at position 1.
    await page.getByText('means over 9 tokens').waitFor();
  },
);

panelTest(
  'Phases offers a tuned lens when most tokens are substituted',
  {},
  async ({ page, show, button, last }) => {
    const shown = (share, lens) => {
      const long = longTrace(41, 4);
      long.model.lens = lens;
      long.runs[0].tokens.slice(1).forEach((token, index) => {
        token.substitution = index < 40 * share ? { valley: 1, final: 2 } : null;
      });
      return show(long, { focus: { tab: 'phases' } });
    };
    const notice = page.getByText('The plain lens may be the cause');
    await shown(0.75);
    assert.match(await notice.textContent(), /30 of 40/);
    await button('Use a tuned lens…').click();
    assert.deepEqual(await last('lens'), { type: 'lens', run: 'r1', tuned: true });
    await shown(0.75, { folder: 'lens', revision: 'abc' });
    await notice.waitFor({ state: 'hidden' });
    await shown(0.25);
    await page.locator('[data-figure=substituted]').getByText('25.0%').waitFor();
    assert.equal(await notice.count(), 0);
  },
);
