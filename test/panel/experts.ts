import assert from 'node:assert/strict';
import axe from 'axe-core';
import { branchedTrace, longTrace, withExperts } from '../support/traces';
import { panelTest } from './browser';
import { answering, attribution, BIG, chat, focusOn, mixtureAttribution } from './cause-answers';
import { faultsOf } from './looks';

const selected = { focus: { span: { start: 4, end: 5 } } };
const squeezed = (texts) => texts.map((text) => text.replace(/\s+/g, ' ').trim());

/** Layer 1 is dense. Expert 2.7 is chosen at positions 4 and 8, and expert 3.7 at position 6. */
function mixture() {
  const trace = branchedTrace();
  trace.runs[0].tokens.forEach(({ layers }, at) => {
    if (!layers) return;
    layers.experts = [[], [0, 1], { 4: [7, 3], 8: [1, 7] }[at] ?? [1, 2], at === 6 ? [7, 0] : [5, 6]];
    layers.expertWeights = [[], [0.5, 0.5], [0.9, 0.1], [0.6, 0.4]];
  });
  return trace;
}

panelTest(
  "the inspector lists each layer's experts, and the keyboard marks where one was chosen",
  { trace: mixture(), state: selected },
  async ({ page, button, choose, token, last, settle }) => {
    await choose('Layer table shows', 'Experts');
    const table = page.getByRole('table', { name: 'Experts by layer' });
    assert.deepEqual(squeezed(await table.locator('td').allTextContents()), [
      ...['5 0.60', '6 0.40', '7 0.90', '3 0.10', '0 0.50', '1 0.50'],
      'dense MLP',
    ]);
    assert.equal(await table.locator('button[tabindex="0"]').count(), 1);

    const map = () =>
      page
        .locator('.strip canvas')
        .first()
        .evaluate((canvas) => canvas.toDataURL());
    const unmarked = await map();
    await table.locator('button[tabindex="0"]').focus();
    for (const key of ['End', 'ArrowDown', 'ArrowLeft', 'Enter']) await page.keyboard.press(key);
    assert.equal(await button('expert 2.7: 0.90').getAttribute('aria-pressed'), 'true');
    assert.equal(
      await page.locator('[data-part="marked-expert"] [role="status"]').innerText(),
      'expert 2.7, in layer 3, was chosen for 2 of 10 measured tokens',
    );
    const marked = () =>
      page.locator('.token.marked').evaluateAll((all) => all.map((one) => one.dataset.position));
    assert.deepEqual(await marked(), ['4', '8']);
    assert.match(await token(8).getAttribute('title'), /expert 2\.7 · weight 0\.10$/);
    await settle();
    assert.notEqual(await map(), unmarked);

    for (const start of [8, 4]) {
      await button('Next of its tokens').click();
      assert.equal((await last('focus')).focus.span.start, start);
    }
    await button('Unmark').click();
    assert.deepEqual(await marked(), []);
  },
);

panelTest(
  'the heat map shows the top expert of a mixture, and a dense model shows nothing of experts',
  { trace: mixture(), state: selected },
  async ({ page, button, choose, show }) => {
    await choose('Heat map shows', 'Top expert');
    const view = page.locator('.strip-view');
    const tooltipAt = async (layer) => {
      await view.hover({ position: { x: 46 + 4.5 * 56, y: 22 + (4.5 - layer) * 18 } });
      return view.getAttribute('title');
    };
    assert.match(
      await tooltipAt(3),
      /layer 3 · top expert weight 0\.90\n.*\nExperts \(weights\): 7 \(0\.90\), 3 \(0\.10\)$/,
    );
    assert.match(await tooltipAt(1), /layer 1 · dense MLP\nTop tokens: .*$/);

    await choose('Layer table shows', 'Experts');
    await button('expert 2.7: 0.90').click();
    await show(branchedTrace(), selected);
    await page.getByRole('table', { name: 'Top tokens by layer' }).waitFor();
    assert.match(await tooltipAt(3), /layer 3 · entropy/);
    assert.doesNotMatch(await page.locator('main').innerHTML(), /expert/i);
  },
);

panelTest(
  "attribution splits a mixture's MLPs, and offers to switch off only a whole one",
  { trace: chat, state: focusOn('parts', BIG) },
  async ({ page, button, send }) => {
    const experts = page.locator('[data-part="experts"]');
    await send(answering(attribution()));
    assert.equal(await experts.count(), 0);

    await send(answering(mixtureAttribution()));
    const rowsOf = async (table) => squeezed(await table.locator('tbody tr').allInnerTexts());
    assert.deepEqual(await rowsOf(experts.locator('[data-part="for"]')), [
      'expert 3.5 +1.25',
      'shared MLP 3 +0.50',
    ]);
    assert.deepEqual(await rowsOf(experts.locator('[data-part="against"]')), ['expert 3.2 -0.25']);
    const blocks = await rowsOf(experts.getByRole('group'));
    assert.deepEqual([blocks[0], blocks.length], ['3 +1.50 +0.50 5 (0.75) +1.25 2 (0.25) -0.25', 3]);
    assert.match(await page.locator('[data-part="sums"]').innerText(), /per-layer embeddings \+0\.25/);

    await button('expert 3.2').click();
    assert.deepEqual(squeezed(await page.locator('[data-part="made-of"] .figure').allInnerTexts()), [
      'expert 3.5: +1.25',
      'shared MLP 3: +0.50',
      'expert 3.2: -0.25',
    ]);
    assert.deepEqual(await page.locator('vscode-button', { hasText: 'Switch off' }).allInnerTexts(), [
      'Switch off MLP 3',
    ]);

    await send(answering(mixtureAttribution({ blocks: 48 })));
    await button('head 2.1').click();
    await experts.getByRole('group').evaluate((box) => box.scrollTo(0, 0));
    await button('expert 3.5').click();
    const [box, row] = await Promise.all(
      [experts.getByRole('group'), experts.locator('tr.chosen')].map((part) => part.boundingBox()),
    );
    assert.ok(row.y > box.y && row.y + row.height <= box.y + box.height, "the chosen MLP's row is in sight");
  },
);

for (const [theme, width] of [
  ['light', 1280],
  ['high-contrast', 400],
]) {
  panelTest(
    `eight experts of 128 fit and pass axe: ${theme}, ${width} px`,
    { theme, width, trace: withExperts(longTrace(20, 4), { count: 128, chosen: 8 }), state: selected },
    async ({ page, choose, show, send }) => {
      await page.evaluate(axe.source);
      await choose('Layer table shows', 'Experts');
      await page.locator('.layer-experts button').first().click();
      assert.deepEqual(await faultsOf(page), [], 'lens');
      await show(chat, focusOn('parts', BIG));
      await send(answering(mixtureAttribution({ chosen: 8 })));
      assert.deepEqual(await faultsOf(page), [], 'causes');
    },
  );
}
