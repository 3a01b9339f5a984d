import assert from 'node:assert/strict';
import { branchedTrace, idOf } from '../support/traces';
import { panelTest } from './browser';

const trace = branchedTrace();

panelTest(
  'each stage shows what it left of the candidates',
  { trace, state: { focus: { span: { start: 5, end: 6 } } } },
  async ({ page }) => {
    const candidates = page.getByRole('group', { name: 'Candidates by stage' });
    assert.deepEqual(await candidates.locator('tbody td:last-child').allTextContents(), [
      '0.731↑',
      '0.269↑',
      'cut',
      'cut',
      'cut',
    ]);
  },
);

const selected = { focus: { span: { start: 4, end: 5 } } };

panelTest(
  'pinned tokens are measured on request, and a stale answer is dropped',
  { trace, state: selected },
  async ({ page, field, button, posted, send, show }) => {
    await field('Token to pin').fill(' dog');
    await page.keyboard.press('Enter');
    await button('Measure').click();
    const { request, position, pins } = (await posted('inspect')).find(({ load }) => load);
    assert.deepEqual([position, pins], [4, [' dog']]);
    const tokens = [' on', ' dog'].map((text) => ({
      id: idOf(text),
      logprob: [-9, -5, -2, -1],
      rank: [900, 40, 3, 1],
    }));
    const result = {
      position,
      divergence: [3, 2, 1, 0],
      coverage: [0.1, 0.3, 0.6, 0.8],
      tokens,
      vocabulary: {},
    };
    const ranks = page.getByRole('heading', { name: 'Rank by layer' });
    await send({ type: 'inspection', request, result });
    assert.equal(await ranks.count(), 1);
    await show(trace, selected);
    assert.equal(await ranks.count(), 0);
  },
);
