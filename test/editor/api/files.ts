import assert from 'node:assert/strict';
import * as vscode from 'vscode';
import { parseTrace } from '../../../src/formats/trace-file';
import { eventually, hoverAt, inWorkspace, lens, readFile, SUM } from './editor';

const activeTab = () => vscode.window.tabGroups.activeTabGroup.activeTab;

describe('Files', () => {
  it('opens the sample with its hovers', async () => {
    const trace = await lens('openSampleTrace');
    assert.equal(trace.model.id, 'openai-community/gpt2');
    const { document } = vscode.window.activeTextEditor;
    assert.equal((await hoverAt(document, document.getText().indexOf('heart'))).covers, ' heart');
  });

  it('saves a trace, opens it in its editor, and saves a new branch into it', async () => {
    const trace = await lens('generate', { prompt: SUM });
    await lens('saveTrace', { output: 'saved.trace.json' });
    assert.deepEqual(parseTrace(await readFile('saved.trace.json')), trace);
    await lens('clear');

    await vscode.commands.executeCommand('vscode.open', inWorkspace('saved.trace.json'));
    await eventually(async () => assert.deepEqual(await lens('getTrace'), trace));
    assert.equal((activeTab().input as vscode.TabInputCustom).viewType, 'decodeLens.trace');
    assert.equal(activeTab().isDirty, false);

    await lens('redecode', { span: { start: 22, end: 24 }, strategy: 'sample' });
    await eventually(() => assert.ok(activeTab().isDirty));
    await vscode.commands.executeCommand('workbench.action.files.save');
    assert.equal(parseTrace(await readFile('saved.trace.json')).runs.length, 2);
    await eventually(() => assert.ok(!activeTab().isDirty));
    await vscode.window.tabGroups.close(activeTab());
  });

  it('exports a comparison in each format', async () => {
    await lens('generate', { prompt: SUM });
    await lens('redecode', { span: { start: 22, end: 26 }, strategy: ['top-k:3', 'min-p:0.2'] });
    for (const [format, mark] of [
      ['markdown', /^#/],
      ['csv', /"Run","Name"/],
      ['html', /<html/],
    ] as const) {
      await lens('exportComparison', { format, output: `comparison.${format}` });
      const text = await readFile(`comparison.${format}`);
      assert.match(text, mark);
      assert.match(text.replaceAll('\\', ''), /top-k:3.*min-p:0\.2/s);
    }
  });

  it('names the cause when a trace cannot be saved, and keeps it', async () => {
    const trace = await lens('generate', { prompt: SUM, maxTokens: 2 });
    await assert.rejects(lens('saveTrace', { output: 'missing/a.trace.json' }), /folder does not exist/);
    assert.deepEqual(await lens('getTrace'), trace);
  });
});
