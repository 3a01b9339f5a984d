// npm run views: every view in real VS Code, in each theme at half and full width, into out/views.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SMALL_CHAT_MODEL } from '../../src/common/settings';
import { serializeTrace } from '../../src/formats/trace-file';
import { installGgufs } from '../support/installed-ggufs';
import { longTrace, withExperts } from '../support/traces';
import { causes, CAUSES_FILES } from './scenarios/causes';
import { COMPARISON_FILES } from './scenarios/comparison';
import { FITTING_FILES, fitting } from './scenarios/fitting';
import { eventually } from './support/eventually';
import { runInWorkbench } from './support/script';
import type { Workbench } from './support/workbench';

/** A theme's name, and the class that it gives the workbench. */
const THEMES = {
  light: ['Light Modern', 'vs'],
  contrast: ['Dark High Contrast', 'hc-black'],
  dark: ['Dark Modern', 'vs-dark'],
};
const [FULL, HALF, HEIGHT] = [1440, 720, 1000];

async function setTheme(code: Workbench, theme: string): Promise<void> {
  const [name, className] = THEMES[theme];
  await code.command('Preferences: Color Theme');
  await code.row('Light Modern').waitFor();
  await code.input.fill(name);
  await code.row(name).click();
  await code.page.locator(`.monaco-workbench.${className}`).waitFor();
}

/** The panel's editor group, or the only one, fills the window, which is then halved. `prepare` runs before each picture. */
async function shoot(code: Workbench, view: string, prepare = async () => {}): Promise<void> {
  const { page } = code;
  const split = (await page.locator('.editor-group-container').count()) > 1;
  const webviews = page.locator('iframe.webview.ready:visible');
  const shown = await webviews.count();
  if (split) await page.locator('.tab').getByText('Decode Lens', { exact: true }).click();
  await code.command('View: Toggle Primary Side Bar Visibility');
  if (split) await code.command('View: Toggle Maximize Editor Group');
  for (const theme of Object.keys(THEMES)) {
    await setTheme(code, theme);
    for (const width of [HALF, FULL]) {
      await page.setViewportSize({ width, height: HEIGHT });
      await sleep(300);
      await prepare();
      // Charts are drawn one a frame, once they are in sight.
      await sleep(500);
      assert.equal(await webviews.count(), shown, `The panel is not in the picture of ${view}.`);
      await page.screenshot({ path: join('out', 'views', `${view}-${theme}-${width}.png`) });
    }
  }
  if (split) await code.command('View: Toggle Maximize Editor Group');
  await code.command('View: Show Explorer');
}

/** One picture for each tab, and one more of its end if it scrolls. */
async function shootTabs(code: Workbench, names: string[]): Promise<void> {
  const scrollers = code.panel.locator('.page, .lens, .inspector');
  const toEnd = () =>
    scrollers.evaluateAll((boxes) => boxes.forEach((box) => box.scrollTo(0, box.scrollHeight)));
  for (const name of names) {
    await code.panel.getByRole('tab', { name }).click();
    await shoot(code, name.toLowerCase());
    if (await scrollers.evaluateAll((boxes) => boxes.some((box) => box.scrollHeight > box.clientHeight))) {
      await shoot(code, `${name.toLowerCase()}-end`, toEnd);
    }
  }
}

const SCENES: Record<string, (code: Workbench) => Promise<void>> = {
  async start(code) {
    await code.command('Welcome: Open Walkthrough...');
    await code.row('Get Started with Decode Lens').click();
    await shoot(code, 'walkthrough');
    await code.lens('Show Panel');
    await code.idle();
    await shoot(code, 'empty');
  },

  async trace(code) {
    await code.lens('Open Sample Trace');
    await code.panel.locator('.token[data-position="14"]').click();
    await shootTabs(code, ['Lens', 'Phases', 'Compare']);
    await code.button('Build strategy').click();
    await code.button('guard').click();
    await shoot(code, 'builder');
    await code.lens('Clear');
  },

  async causes(code) {
    await causes(
      (_, scenario) => scenario(),
      code,
      (name) => shoot(code, `causes-${name}`),
    );
    await code.lens('Clear');
  },

  fit: (code) =>
    fitting(
      (_, scenario) => scenario(),
      code,
      async (name) => name !== 'settings' && shoot(code, `fit-${name}`),
    ),

  async calibration(code) {
    await code.lens('Show Panel');
    await code.lens('Calibrate…');
    await code.row('sums.txt').click();
    await code.answer('1', 'temperature');
    await code.panel.getByRole('img').first().waitFor();
    await shootTabs(code, ['Calibration']);
  },

  async hover(code) {
    await code.lens('Show Panel');
    await code.openFile('question.txt');
    await code.lens('Analyze Document or Selection');
    await code.panel.locator('.token').first().waitFor();
    await code.idle();
    await code.command('View: Close Editors in Other Groups');
    await shoot(code, 'hover', async () => void (await code.hover(3, undefined)));
  },

  /** A made-up trace of the size of Qwen3-30B-A3B's. */
  async routing(code) {
    const { panel } = code;
    // The file opens as text until the extension has started.
    await code.lens('Show Panel');
    await code.idle();
    await code.command('View: Close All Editor Groups');
    await code.openFile('mixture.trace.json');
    await panel.locator('.token[data-position="20"]').click();
    for (const [list, option] of [
      ['Heat map shows', 'Top expert'],
      ['Layer table shows', 'Experts'],
    ]) {
      await panel.getByRole('combobox', { name: list }).click();
      await panel.getByRole('option', { name: option, exact: true }).click();
    }
    await panel.locator('.layer-experts button').nth(17).click();
    await shoot(code, 'routing', () => panel.locator('.lens').evaluate((box) => box.scrollTo(0, 0)));
    await shoot(code, 'routing-end', () =>
      panel.locator('.layer-experts tr').nth(8).scrollIntoViewIfNeeded(),
    );
  },

  async experts(code) {
    await code.lens('Select Model…');
    await code.answer(resolve('test/fixtures/families/qwen3.5-moe'));
    await code.openFile('question.txt');
    await code.lens('Analyze Document or Selection');
    await code.panel.locator('.token').first().waitFor();
    await code.idle();
    await (await code.hover(3, undefined)).hover.getByText('parts', { exact: true }).click();
    const scores = code.panel.locator('[data-part=experts]');
    await scores.getByRole('button').first().click();
    await shoot(code, 'experts', () => scores.scrollIntoViewIfNeeded());
    await code.openFile('question.txt');
    await code.command('View: Close Editors in Other Groups');
    await shoot(code, 'experts-hover', async () => void (await code.hover(3, undefined)));
    await code.selectModel('builtin:sums');
  },

  async picker(code) {
    const pick = async (...rows: string[]) => {
      await code.lens('Select Model…');
      // Left over the input, the pointer raises a tooltip that covers the first rows.
      await code.page.mouse.move(0, 0);
      for (const row of rows) await code.row(row).click();
    };
    const shows = (status: RegExp) => eventually(async () => assert.match(await code.status(), status), 120);
    await pick('ollama:tiny:latest');
    await shows(/tiny/);
    await pick();
    await code.row('ollama:tiny:latest').waitFor();
    // VS Code draws the picker, so one theme is enough.
    await code.page.screenshot({ path: join('out', 'views', 'picker.png') });
    await code.row('Precision…').click();
    await code.row('Exact').click();
    await shows(/fp32/);
    await eventually(() => {
      const settings = readFileSync(join(code.home, 'data', 'User', 'settings.json'), 'utf8');
      assert.match(settings, /"decodeLens.ggufPrecision": "fp32"/);
      assert.doesNotMatch(settings, /"decodeLens.precision"/);
    });
    await pick('Open a GGUF File…');
    // The dialog fills in its own folder once it is ready, over anything that was typed.
    await eventually(async () => assert.match(await code.input.inputValue(), /workspace\/$/));
    await code.input.fill(resolve('test/fixtures/gguf/split-00002-of-00003.gguf'));
    // It ignores Enter while it changes its folder.
    await eventually(async () => {
      if (await code.input.isVisible()) await code.input.press('Enter');
      assert.equal(await code.input.isVisible(), false);
    });
    await shows(/split/);
    await pick('builtin:sums');
    await shows(/sums/);
  },

  async precision(code) {
    const { panel } = code;
    await code.lens('Show Panel');
    await code.selectModel(SMALL_CHAT_MODEL.id);
    await code.openFile('lighthouse.txt');
    await code.lens('Analyze Document or Selection');
    await panel.locator('.token').first().waitFor();
    await code.idle();
    await panel.getByRole('tab', { name: 'Compare' }).click();
    await code.button('Re-read at another precision…').click();
    await code.row('at int4').click();
    const changes = panel.locator('[data-part=top-tokens]');
    await changes.locator('mark').first().waitFor();
    await code.idle();
    await shoot(code, 'precision', () =>
      changes.evaluate((part) => part.scrollIntoView({ block: 'center' })),
    );
    await changes.locator('mark').nth(3).click();
    await panel.locator('[data-part=changed-top]').waitFor();
    await shoot(code, 'precision-token');
    await code.selectModel('builtin:sums');
  },

  async report(code) {
    await code.lens('New Experiment…');
    await code.row('Sums on the built-in model').click();
    await code.page.locator('.codelens-decoration a').filter({ hasText: 'Run Experiment' }).click();
    await code.panel.locator('[data-table=scores]').waitFor({ timeout: 300_000 });
    await shootTabs(code, ['Scores', 'Charts', 'Samples', 'Settings']);
  },
};

async function main(): Promise<void> {
  const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SCENES);
  const options = {
    files: {
      ...FITTING_FILES,
      ...COMPARISON_FILES,
      ...CAUSES_FILES,
      'lighthouse.txt':
        'The lighthouse was built in 1874 on a rock two miles from the shore. Its keepers rowed out in pairs, ' +
        'stayed for a month, and wrote down every ship that passed. When the lamp was automated, the last of ' +
        'them took the logbooks home, and his daughter later gave them to the town library.',
      'mixture.trace.json': serializeTrace(withExperts(longTrace(120, 48), { count: 128, chosen: 8 })),
    },
    settings: { 'decodeLens.device': 'cpu', 'decodeLens.model': 'builtin:sums' },
    env: installGgufs().variables,
    viewport: { width: FULL, height: HEIGHT },
  };
  await runInWorkbench('views', options, async (code) => {
    await code.visit();
    for (const name of wanted) {
      await SCENES[name](code);
      await code.command('View: Close All Editors');
    }
  });
}

main().catch((error) => {
  console.error(error);
  process.exitCode = 1;
});
