import assert from 'node:assert/strict';
import axe from 'axe-core';
import { emptyTally, gridOf, tallyStep } from '../../src/metrics/calibration';
import { branchedTrace, hostileTrace, HOSTILE, runOf, traceOf, words } from '../support/traces';
import { panelTest } from './browser';

const TABS = ['lens', 'causes', 'phases', 'compare', 'calibration'];

function gridFor(id: string) {
  const tally = emptyTally();
  for (let step = 1; step < 60; step++) tallyStep(tally, [step / 60, 0.2, 0.01], 1 + (step % 3));
  return gridOf(tally, { id, revision: 'abc' }, 1);
}

/** Serious violations, and whatever sticks out of the window where no scroll bar is meant to be. */
export async function faultsOf(page): Promise<string[]> {
  // The toolkit finishes a new control, its label included, in the frame after it is added.
  await page.evaluate('frame().then(frame)');
  const { violations } = await page.evaluate("axe.run({ resultTypes: ['violations'] })");
  const serious = violations.filter(({ impact }) => impact === 'serious' || impact === 'critical');
  const wide = await page
    .locator('html, .page, .lens, .lens-main, .inspector, .builder-body')
    .evaluateAll((boxes) =>
      boxes.filter((box) => box.scrollWidth > box.clientWidth).map((box) => `too wide: ${box.className}`),
    );
  return [
    ...wide,
    ...serious.flatMap(({ id, nodes }) =>
      nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`),
    ),
  ];
}

for (const [theme, width] of [
  ['light', 640],
  ['dark', 1280],
  ['high-contrast', 400],
]) {
  panelTest(
    `every view fits and passes axe: ${theme}, ${width} px`,
    { theme, width, height: 1000 },
    async ({ page, show, button }) => {
      await page.evaluate(axe.source);
      assert.deepEqual(await faultsOf(page), [], 'empty');
      for (const tab of TABS) {
        await show(branchedTrace(), {
          grid: gridFor('test/model'),
          stop: ['\n\n', 'a long stop string '.repeat(12)],
          focus: { tab, span: { start: 4, end: 6 } },
        });
        assert.deepEqual(await faultsOf(page), [], tab);
      }
      await button('Build strategy').click();
      await button('guard').click();
      assert.deepEqual(await faultsOf(page), [], 'builder');
    },
  );
}

panelTest('hostile text stays text on every page', { width: 640 }, async ({ page, show, settle }) => {
  const text = HOSTILE.join('');
  const state = { activity: text, stop: [text], presets: [{ name: text, spec: text }], grid: gridFor(text) };
  for (const tab of TABS) {
    await show(hostileTrace(), { ...state, focus: { tab, run: 'r2', span: { start: 10, end: 11 } } });
    await settle();
    const shown = await page.locator('main').innerText();
    assert.ok(shown.includes(HOSTILE[1]), tab);
    assert.ok(!shown.includes('\u202e') && !shown.includes('\u001b'), tab);
    assert.equal(await page.locator('#root :is(img, script, a)').count(), 0, tab);
  }
  assert.equal(await page.evaluate('window.hacked'), undefined);
});

panelTest(
  'a trace with only the required fields, or with no token, opens on every page',
  {},
  async ({ page, show }) => {
    const bare = [
      runOf('r1', words('Just some words')),
      runOf('r2', words(' more'), { parent: 'r1', start: 1 }),
    ];
    for (const runs of [bare, [runOf('r1', [])], []]) {
      for (const tab of TABS) {
        await show(
          { ...traceOf(runs), vocabulary: {} },
          { focus: { tab, run: 'gone', span: { start: 1, end: 99 }, compared: ['gone'] } },
        );
        assert.doesNotMatch(await page.locator('main').innerText(), /NaN|undefined|could not be drawn|^$/);
      }
    }
  },
);

panelTest(
  'text and canvases follow a change of theme',
  { trace: branchedTrace() },
  async ({ page, setTheme, settle }) => {
    const looks = () =>
      page.evaluate(() => [
        getComputedStyle(document.querySelector('.ramp .tint-5')).backgroundColor,
        document.querySelector('canvas').toDataURL(),
      ]);
    const dark = await looks();
    await setTheme('light');
    await settle();
    (await looks()).forEach((light, index) => assert.notEqual(light, dark[index]));
  },
);
