import assert from 'node:assert/strict';
import axe from 'axe-core';
import { resultsFullOf, sampleResults } from '../support/experiments';
import { HOSTILE } from '../support/traces';
import { panelTest } from './browser';
import { faultsOf } from './looks';

const TABS = ['Scores', 'Charts', 'Samples', 'Settings'];

panelTest(
  'the report shows scores and charts, opens a sample, and exports',
  { report: true },
  async ({ page, send, tab, button, last }) => {
    const results = sampleResults();
    await send({ type: 'results', results });
    assert.match(
      await page.locator('[data-table=scores] tr').nth(1).innerText(),
      /^greedy\s+33\.3%†\s+\[0\.0, 75\.0\]/,
    );
    await page.getByText(/Too few rows to rank by mauve/).waitFor();
    await tab('Charts').click();
    assert.equal(await page.locator('canvas').count(), 5 + results.metrics.length);
    await page.locator('canvas[width]').nth(3).waitFor();

    await tab('Samples').click();
    await button('Next prompt').click();
    const sample = page.locator('[data-sample="3:3"]');
    assert.ok((await sample.textContent()).endsWith(results.groups[3].samples[3].text));
    await sample.press('Enter');
    assert.deepEqual(await last('openSample'), { type: 'openSample', group: 3, sample: 3 });
    await button('CSV').click();
    assert.equal((await last('exportReport')).format, 'csv');

    await send({ type: 'fault', message: 'It is cut off.' });
    assert.equal(await page.getByRole('alert').innerText(), 'It is cut off.');
  },
);

panelTest(
  'the report fits, passes axe, and shows hostile text as text',
  { report: true, theme: 'light', width: 520 },
  async ({ page, send, tab }) => {
    await page.evaluate(axe.source);
    await send({ type: 'results', results: resultsFullOf(HOSTILE.join('')) });
    for (const name of TABS) {
      await tab(name).click();
      assert.deepEqual(await faultsOf(page), [], name);
      assert.equal(await page.locator('#root :is(img, script, a)').count(), 0);
    }
    assert.match(await page.locator('h1').innerText(), /<img src=x/);
  },
);
