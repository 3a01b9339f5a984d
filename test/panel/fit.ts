import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import axe from 'axe-core';
import { parseFit } from '../../src/formats/fit';
import { allMeasured, branchedTrace, HOSTILE, runOf } from '../support/traces';
import { panelTest } from './browser';
import { faultsOf } from './looks';

function stateOf(kind: string, changes = {}) {
  const finished = parseFit(readFileSync(`test/fixtures/formats/v1.${kind}/fit.json`, 'utf8'));
  const { objective, result } = finished;
  const fit = {
    kind,
    objective,
    model: 'builtin:sums',
    folder: '/fits/one',
    status: 'finished',
    step: 8,
    steps: 8,
    points: result.points,
    finished,
  };
  return { fit: { ...fit, ...changes }, focus: { tab: 'fit' } };
}

function withReading(changes) {
  const trace = branchedTrace();
  const tokens = allMeasured(
    trace.runs[0].tokens.map(({ id, text, origin }) => ({ id, text, origin })),
    7,
  );
  trace.runs.push(
    runOf('r4', tokens, { parent: 'r1', rereads: true, model: { ...trace.model, ...changes } }),
  );
  return trace;
}

panelTest(
  'the Fit page fits, passes axe, and keeps hostile text as text',
  { theme: 'light', width: 400, height: 1000 },
  async ({ page, show, button, posted }) => {
    await page.evaluate(axe.source);
    const text = HOSTILE.join('');
    const states = [
      { focus: { tab: 'fit' } },
      stateOf('lens', { status: 'running', finished: undefined, points: [] }),
      stateOf('lens'),
      stateOf('adapter', { folder: text }),
      stateOf('adapter', { status: 'stopped', finished: undefined, canResume: true, error: text }),
    ];
    for (const state of states) {
      await show(branchedTrace(), state);
      assert.deepEqual(await faultsOf(page), []);
      assert.equal(await page.locator('#root :is(img, script, a)').count(), 0);
    }
    assert.ok((await page.getByRole('alert').innerText()).includes(HOSTILE[1]));
    await button('Resume').click();
    assert.deepEqual(await posted('fit'), [{ type: 'fit', action: 'resume' }]);
  },
);

panelTest(
  "the lens switch asks the host, and shows only the run's own lens",
  {},
  async ({ page, show, posted, settle }) => {
    const trace = withReading({ lens: { folder: '/fits/one', revision: 'def' } });
    const lens = page.getByRole('combobox', { name: 'Lens', exact: true });
    const shown = () => settle().then(() => lens.locator('.selected-value').innerText());
    await show(trace, { focus: { run: 'r1' } });
    await lens.click();
    await page.getByRole('option', { name: 'Tuned lens', exact: true }).click();
    assert.deepEqual(await posted('lens'), [{ type: 'lens', run: 'r1', tuned: true }]);
    assert.equal(await shown(), 'Plain lens');
    await show(trace, { focus: { run: 'r4' } });
    assert.equal(await shown(), 'Tuned lens');
  },
);

panelTest('two models on one text are compared layer by layer', { width: 640 }, async ({ page, show }) => {
  await page.evaluate(axe.source);
  await show(withReading({ id: 'test/other', revision: 'def' }), {
    focus: { tab: 'compare', compared: ['r1', 'r4'] },
  });
  assert.equal(await page.locator('[data-part=layer-by-layer] canvas').count(), 5);
  assert.deepEqual(await faultsOf(page), []);
});

panelTest(
  'a re-reading at another precision marks its changed tokens, which lead to the inspector',
  { width: 640, height: 1000 },
  async ({ page, show, button, posted }) => {
    await page.evaluate(axe.source);
    const trace = withReading({ precision: 'int4' });
    const { layers, top } = trace.runs.at(-1).tokens[3];
    top.ids = top.ids.toReversed();
    layers.topIds = [...trace.runs[0].tokens[3].layers.topIds.slice(0, 2), top.ids.slice(2), top.ids];
    await show(trace, { focus: { tab: 'compare', compared: ['r1', 'r4'] } });
    const part = page.locator('[data-part=top-tokens]');
    assert.match(await part.innerText(), /r4 \(int4\) keeps the top token of r1 \(fp32\)/);
    assert.deepEqual(await part.locator('mark').allTextContents(), [trace.runs[0].tokens[3].text]);
    assert.deepEqual(await faultsOf(page), []);
    await button('Another precision or model…').click();
    assert.deepEqual(await posted('command'), [{ type: 'command', command: 'compareModels' }]);

    await part.locator('mark').click();
    const notice = page.locator('[data-inspected="3"] [data-part=changed-top]');
    assert.match(
      await notice.innerText(),
      /in r1 \(fp32\) and .* in r4 \(int4\)\. They part for good from layer 3\./,
    );
    await button('Pin both').click();
    await page
      .getByRole('button', { name: /^Unpin/ })
      .nth(1)
      .waitFor();
  },
);
