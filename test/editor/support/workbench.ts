// Real VS Code in a browser, with the packaged extension installed, and the gestures of a user.
import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { chromium } from 'playwright-core';
import { missingCodeServer } from '../../../scripts/code-server/install';
import { serveVsCode, workbenchUrl } from '../../../scripts/code-server/server';
import { buildVsix, THIS_TARGET } from '../../../scripts/packaging/vsix';
import { findChromium, missingChromium } from '../../support/needs';
import { eventually } from './eventually';

const SETTINGS = {
  'workbench.tips.enabled': false,
  'workbench.editor.enablePreview': false,
  'files.autoSave': 'off',
  'git.enabled': false,
  'typescript.validate.enable': false,
  'editor.hover.delay': 50,
  'editor.minimap.enabled': false,
  'editor.wordWrap': 'on',
  'editor.quickSuggestions': false,
  'security.workspace.trust.startupPrompt': 'never',
};

const STILL_SETTINGS = { 'workbench.reduceMotion': 'on', 'editor.cursorBlinking': 'solid' };

/** Built-in extensions that start by themselves and that no test needs. A stage file would start TypeScript's servers. */
const UNUSED_EXTENSIONS = [
  'GitHub.copilot-chat',
  'vscode.debug-auto-launch',
  'vscode.emmet',
  'vscode.extension-editing',
  'vscode.git',
  'vscode.git-base',
  'vscode.github',
  'vscode.markdown-language-features',
  'vscode.merge-conflict',
  'vscode.npm',
  'vscode.typescript-language-features',
];

/** Without a GPU, a spinner keeps the CPU drawing for as long as the work that it waits for. */
const STILL_SPINNERS = `{
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(\`*, ::before, ::after, ::part(indeterminate-indicator-1) {
    animation-duration: 0s !important;
    animation-iteration-count: 1 !important;
  }\`);
  document.adoptedStyleSheets.push(sheet);
}`;

export function missingEditor(): string | undefined {
  return missingCodeServer() ?? missingChromium();
}

export async function startWorkbench({
  files = {} as Record<string, string | Buffer>,
  settings = {},
  args = ['--disable-workspace-trust'],
  env = {},
  machineSettings = {},
  viewport = { width: 1280, height: 800 },
  /** Leaves animations on, as a user has them. */
  animated = false,
} = {}) {
  const home = mkdtempSync(join(tmpdir(), 'decode-lens-editor-'));
  const folder = join(home, 'workspace');
  mkdirSync(folder);
  for (const [name, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), contents);
  }
  mkdirSync(join(home, 'data', 'Machine'), { recursive: true });
  writeFileSync(join(home, 'data', 'Machine', 'settings.json'), JSON.stringify(machineSettings));
  const packed = process.env.DECODE_LENS_TEST_VSIX;
  const vsix = packed ?? join(home, 'decode-lens.vsix');
  if (!packed) await buildVsix(THIS_TARGET, vsix);
  const server = await serveVsCode({
    home,
    vsix,
    password: null,
    settings: { ...SETTINGS, ...(!animated && STILL_SETTINGS), ...settings },
    args,
    env: { VSCODE_SKIP_BUILTIN_EXTENSIONS: UNUSED_EXTENSIONS.join(), ...env },
  });
  const browser = await chromium.launch({
    executablePath: findChromium(),
    args: ['--disable-background-networking', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });
  const page = await browser.newPage({ viewport });
  if (!animated) await page.addInitScript(STILL_SPINNERS);
  page.setDefaultTimeout(30_000);
  const extensions = join(home, 'extensions');
  return {
    home,
    folder,
    page,
    server,
    installed: join(
      extensions,
      readdirSync(extensions).find((name) => name.startsWith('decode-lens')),
    ),
    ...gestures(page),
    async visit(paths: Record<string, string> = {}) {
      await page.goto(workbenchUrl(server, folder, paths));
    },
    async close() {
      await browser.close();
      await server.stop();
      rmSync(home, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}

export type Workbench = Awaited<ReturnType<typeof startWorkbench>>;

export type Step = (name: string, scenario: () => Promise<void>) => Promise<unknown>;

export function gestures(page) {
  const input = page.locator(
    '.quick-input-widget input[type=text], .quick-input-widget input[type=password]',
  );
  const row = (text) =>
    page.locator('.quick-input-list .monaco-list-row:visible').filter({ hasText: text }).first();
  const editor = page.locator('.editor-group-container').first().locator('.monaco-editor:visible').first();
  const plain = (text: string) => text.replaceAll('\u00a0', ' ').replaceAll('\u200b', '');

  /**
   * Retried, because a command is not listed until its extension's manifest has been read, and because a webview
   * that is still loading can take the focus and so close the palette.
   */
  const palette = async (typed: string, title: string) => {
    const label = page
      .locator('.quick-input-list .label-name:visible')
      .getByText(title, { exact: true })
      .first();
    await eventually(async () => {
      if (!(await input.isVisible())) await page.locator('.command-center-center').click();
      await input.fill('>', { timeout: 3000 });
      await input.fill(typed, { timeout: 3000 });
      await label.waitFor({ timeout: 5000 });
      await label.click({ timeout: 10_000 });
    }, 60);
  };

  /** The screen point of a character in the first editor, counting from the first character in sight. */
  const pointAt = (offset: number) =>
    editor.locator('.view-lines').evaluate((root, wanted) => {
      const lines = [...root.children].sort((a, b) => a.offsetTop - b.offsetTop);
      for (const line of lines) {
        const walker = document.createTreeWalker(line, NodeFilter.SHOW_TEXT);
        while (walker.nextNode()) {
          const node = walker.currentNode as Text;
          if (wanted >= node.length) {
            wanted -= node.length;
            continue;
          }
          const range = document.createRange();
          range.setStart(node, wanted);
          range.setEnd(node, wanted + 1);
          const { left, top, width, height } = range.getBoundingClientRect();
          return { x: left + Math.min(width / 2, 2), y: top + height / 2 };
        }
      }
      throw new Error('That character is not in sight.');
    }, offset);

  /** Without its line ends. */
  const editorText = async (): Promise<string> =>
    plain(
      await editor.locator('.view-lines').evaluate((root) =>
        [...root.children]
          .sort((a, b) => a.offsetTop - b.offsetTop)
          .map((line) => line.textContent)
          .join(''),
      ),
    );

  const panel = page.frameLocator('iframe.webview.ready:visible').frameLocator('#active-frame');
  const lens = (title: string) => palette(`>Decode Lens: ${title}`, `Decode Lens: ${title}`);
  const idle = () =>
    panel.locator('[data-part=status][data-busy=false][data-measuring=false]').waitFor({ state: 'attached' });
  const status = async () => (await page.locator('[id="decode-lens.decode-lens.status"]').innerText()).trim();
  return {
    lens,
    idle,
    status,
    input,
    row,
    editor,
    editorText,
    panel,
    pointAt,
    command: (title: string) => palette(`>${title}`, title),
    button: (name: string | RegExp) => panel.getByRole('button', { name, exact: true }).first(),
    branchText: (run: string) => panel.locator(`[data-branch=${run}] .branch-text`).innerText(),
    tokenCount: async () => Number(await panel.locator('.token-text').getAttribute('data-count')),
    tints: () => editor.locator('.view-overlays .cdr[class*=TextEditorDecorationType]'),

    /** Types into the picker or input box, once it shows `question`, and presses Enter. */
    async answer(text: string, question = '') {
      await page.locator('.quick-input-widget:visible').filter({ hasText: question }).waitFor();
      await input.fill(text);
      await input.press('Enter');
    },
    async setField(name: string, value: string) {
      const field = panel.getByRole('textbox', { name, exact: true });
      await field.fill(value);
      await field.press('Tab');
    },
    async selectModel(id: string) {
      await lens('Select Model…');
      await row(id).click();
      await eventually(async () => assert.equal(await status(), `${id.split('/').at(-1)} · fp32 · cpu`), 60);
      await idle();
    },
    async openFile(name: string) {
      await page.locator('.explorer-item').getByText(name, { exact: true }).click();
      await page.locator('.tab.active').filter({ hasText: name }).first().waitFor();
    },
    async select(from: number, to: number) {
      const [start, end] = [await pointAt(from), await pointAt(to)];
      await page.mouse.click(start.x, start.y);
      await page.keyboard.down('Shift');
      await page.mouse.click(end.x, end.y);
      await page.keyboard.up('Shift');
    },
    /** Resolves to the hover once it names the token at that position. */
    hover: (offset: number, position: number | undefined) =>
      eventually(async () => {
        await page.mouse.move(0, 0);
        await page.locator('.monaco-hover:visible').first().waitFor({ state: 'hidden', timeout: 2000 });
        const { x, y } = await pointAt(offset);
        await page.mouse.move(x, y, { steps: 3 });
        const hover = page.locator('.monaco-hover:visible').first();
        const text = plain(await hover.innerText({ timeout: 2000 }));
        assert.match(text, new RegExp(`token ${position ?? ''}\\b`));
        return { hover, text };
      }),
    async notification(pattern: RegExp) {
      const item = page.locator('.notification-list-item').filter({ hasText: pattern }).first();
      await item.waitFor();
      return item;
    },
  };
}
