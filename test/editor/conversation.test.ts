import { test } from 'node:test';
import { missingModel, skipBecause, SMOLLM2 } from '../support/needs';
import { conversation } from './scenarios/conversation';
import { runInWorkbench } from './support/script';
import { missingEditor } from './support/workbench';

test('a conversation with SmolLM2 in real VS Code', { timeout: 600_000 }, async (t) => {
  if (skipBecause(t, missingEditor() ?? (await missingModel(SMOLLM2)))) return;
  const settings = { 'decodeLens.device': 'cpu', 'decodeLens.maxTokens': 12 };
  await runInWorkbench('conversation', { files: { 'notes.txt': '' }, settings }, async (code) => {
    await code.visit();
    // With a file beside it, the panel has half the window.
    await code.openFile('notes.txt');
    await code.command('View: Toggle Primary Side Bar Visibility');
    await conversation((name, scenario) => {
      t.diagnostic(name);
      return scenario();
    }, code);
  });
});
