// Runs the webview in Chromium under a strict CSP, with the test in the place of the extension host.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { build } from 'esbuild';
import { chromium } from 'playwright-core';
import { DEFAULT_MODEL } from '../../src/common/settings';
import { findChromium } from '../support/needs';
import { themeVariables } from './themes';

const POLICY = "default-src 'none'; script-src 'self'; style-src 'self' 'nonce-probe'";
const PAGE = `<!doctype html><html lang="en"><head><meta charset="utf-8"><title>Decode Lens</title>
<meta property="csp-nonce" content="probe"><link rel="stylesheet" href="/main.css"></head><body><div id="root"></div><script src="/main.js"></script></body></html>`;

export function stateWith(changes = {}) {
  return {
    title: 'test',
    model: DEFAULT_MODEL,
    strategy: 'greedy',
    seed: 0,
    maxTokens: 64,
    stop: [],
    chat: { template: 'auto', system: '', thinking: 'default' },
    colouring: null,
    input: null,
    presets: [],
    customStages: [],
    loadedModel: null,
    activity: null,
    running: [],
    measuring: [],
    tokensPerSecond: null,
    canApply: true,
    canUndo: false,
    grid: null,
    ...changes,
    focus: { tab: 'lens', run: null, span: null, compared: [], ...changes.focus },
  };
}

async function serve() {
  const { outputFiles } = await build({
    entryPoints: ['webview/main.tsx'],
    bundle: true,
    minify: true,
    keepNames: true,
    write: false,
    outdir: '/',
  });
  const server = createServer(({ url }, response) => {
    const file = outputFiles.find(({ path }) => url !== '/' && path.endsWith(url.slice(1)));
    const type = file ? (url.endsWith('.css') ? 'css' : 'javascript') : 'html';
    response.writeHead(200, { 'content-type': `text/${type}`, 'content-security-policy': POLICY });
    response.end(
      file?.contents ?? PAGE.replace('id="root"', url === '/?report' ? '$& data-view="report"' : '$&'),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server;
}

/** A string, because the test runner's transform adds calls that the page does not have. */
const BRIDGE = `
  window.posted = [];
  window.acquireVsCodeApi = () => ({ postMessage: (message) => posted.push(structuredClone(message)) });
  window.frame = () => new Promise(requestAnimationFrame);
  window.send = async (...messages) => {
    for (const data of messages) dispatchEvent(new MessageEvent('message', { data }));
    await frame();
    await frame();
  };
  addEventListener('securitypolicyviolation', (event) => console.error('CSP: ' + event.violatedDirective));`;

function applyTheme([theme, variables]) {
  for (const [name, value] of Object.entries(variables)) {
    document.documentElement.style.setProperty(`--vscode-${name}`, value);
  }
  document.body.dataset.vscodeThemeKind = document.body.className = `vscode-${theme}`;
}

export async function startBrowser() {
  const args = [
    '--disable-background-networking',
    '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
  ];
  const [server, browser] = await Promise.all([
    serve(),
    // The headless shell builds no browser window around each page.
    chromium.launch({ executablePath: findChromium('chromium-headless-shell'), args }),
  ]);
  const context = await browser.newContext();
  await context.addInitScript(BRIDGE);

  async function open({
    trace = null,
    state = {},
    theme = 'dark',
    width = 1280,
    height = 800,
    report = false,
  } = {}) {
    const page = await context.newPage();
    page.setDefaultTimeout(15_000);
    const errors = [];
    page.on('pageerror', (error) => errors.push(error.stack));
    page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
    await page.setViewportSize({ width, height });
    await page.goto(`http://127.0.0.1:${server.address().port}/${report ? '?report' : ''}`);
    const panel = {
      page,
      errors,
      setTheme: (name) => page.evaluate(applyTheme, [name, themeVariables(name)]),
      /** Resolves once the view has drawn the messages. */
      send: (...messages) => page.evaluate((json) => send(...JSON.parse(json)), JSON.stringify(messages)),
      show: (trace, changes) => panel.send({ type: 'snapshot', trace, state: stateWith(changes) }),
      /** What the view has sent of this type, oldest first. */
      posted: (type) => page.evaluate((type) => posted.filter((message) => message.type === type), type),
      /** Charts are drawn one a frame. */
      settle: () => page.evaluate('(async () => { for (let i = 0; i < 12; i++) await frame(); })()'),
    };
    await panel.setTheme(theme);
    if (!report) await panel.show(trace, state);
    return panel;
  }

  async function close() {
    await browser.close();
    server.close();
  }
  return { open, close };
}
