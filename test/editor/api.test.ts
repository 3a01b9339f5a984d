import assert from 'node:assert/strict';
import { test } from 'node:test';
import { format } from 'node:util';
import { skipBecause } from '../support/needs';
import { buildApiSuite } from './support/api-build';
import { missingEditor, startWorkbench } from './support/workbench';

test('the Mocha API suite passes on the installed VSIX', { timeout: 600_000 }, async (t) => {
  if (skipBecause(t, missingEditor())) return;
  const extensionTestsPath = await buildApiSuite();
  const { page, installed, visit, close } = await startWorkbench({
    args: ['--disable-workspace-trust', '--vscode-option', 'enable-smoke-test-driver'],
    env: { HF_HUB_OFFLINE: '1' },
  });
  t.after(close);

  const lines: string[] = [];
  let exit: (code: number) => void;
  const exited = new Promise<number>((resolve) => (exit = resolve));
  await page.exposeFunction('codeAutomationLog', (_: string, words: string[]) =>
    lines.push(format(...words)),
  );
  await page.exposeFunction('codeAutomationExit', (code: number) => exit(code));
  await visit({ extensionDevelopmentPath: installed, extensionTestsPath });

  const code = await exited;
  const report = lines.join('\n');
  console.log(report);
  assert.equal(code, 0);
  assert.match(report, /[1-9]\d* passing/);
});
