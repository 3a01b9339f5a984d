import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { missingChromium, skipBecause } from '../support/needs';
import { startBrowser } from './host';

let browser;
after(async () => (await browser)?.close());

/** A test with a panel of its own. Any error in the page, a breach of the CSP included, fails it. */
export function panelTest(name: string, options, body): void {
  test(name, async (t) => {
    if (skipBecause(t, missingChromium())) return;
    const panel = await (await (browser ??= startBrowser())).open(options);
    t.after(() => panel.page.close());
    const { page } = panel;
    const role = (kind) => (name) => page.getByRole(kind, { name, exact: true });
    await body({
      ...panel,
      button: role('button'),
      field: role('textbox'),
      tab: role('tab'),
      token: (position) => page.locator(`.token[data-position="${position}"]`),
      last: async (type) => (await panel.posted(type)).at(-1),
      async choose(label, option) {
        await role('combobox')(label).click();
        await role('option')(option).click();
      },
    });
    assert.deepEqual(panel.errors, []);
  });
}
