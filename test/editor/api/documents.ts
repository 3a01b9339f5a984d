import assert from 'node:assert/strict';
import * as vscode from 'vscode';
import { eventually, hoverAt, inWorkspace, lens, openFile, replace, SUM, wholeText } from './editor';

const TEXT = '47+38=85\n85+76=161\n12+30=42\n';

/** Analyses a file and rewrites the 161 of its second line. */
async function branched(name: string, text = TEXT) {
  const { document } = await openFile(name, text);
  const start = text.indexOf('161');
  const trace = await lens('redecode', {
    range: { start, end: start + 3 },
    strategy: 'temperature:9+top-k:8',
  });
  assert.notEqual(wholeText(trace, 'r2'), text);
  return { document, branch: wholeText(trace, 'r2') };
}

async function undo(document: vscode.TextDocument): Promise<void> {
  await vscode.window.showTextDocument(document, vscode.ViewColumn.One);
  await vscode.commands.executeCommand('undo');
}

describe('Analyze', () => {
  it('places tokens by UTF-16 units, through emoji, accents and CRLF', async () => {
    const text = 'a😊b\r\nnaïve 東京\r\n7';
    const { document } = await openFile('unicode.txt', text);
    const trace = await lens('analyze');
    assert.equal(wholeText(trace, 'r1'), text);
    for (const character of ['😊', 'b', 'ï', '東', '京', '7']) {
      const { covers, position } = await hoverAt(document, text.indexOf(character));
      assert.deepEqual([covers, trace.runs[0].tokens[position].text], [character, character]);
    }
    assert.match((await hoverAt(document, 1)).value, /0x8A/, 'a part of a character shows as its bytes');
  });

  it('reads UTF-16 and a BOM as it reads UTF-8', async () => {
    const text = 'naïve 1+2';
    await openFile('utf8.txt', text);
    const expected = (await lens('analyze')).runs[0].tokens.map(({ id }) => id);
    for (const encoding of ['utf8', 'utf16le'] as const) {
      await openFile(`bom-${encoding}.txt`, Buffer.from(`\ufeff${text}`, encoding));
      assert.deepEqual(
        (await lens('analyze')).runs[0].tokens.map(({ id }) => id),
        expected,
      );
    }
  });

  it('waits for a file that is still loading, and does not take the one beside it', async () => {
    await openFile('beside.txt', '1+1=2');
    let arrive: (text: string) => void;
    const text = new Promise<string>((resolve) => (arrive = resolve));
    const slow = vscode.workspace.registerTextDocumentContentProvider('slow', {
      provideTextDocumentContent: () => text,
    });
    const { tabGroups } = vscode.window;
    try {
      void vscode.commands.executeCommand('vscode.open', vscode.Uri.parse('slow:/late.txt'), 2);
      await eventually(() => assert.equal(tabGroups.activeTabGroup.activeTab?.label, 'late.txt'));
      const analysing = lens('analyze');
      arrive(SUM);
      assert.equal(wholeText(await analysing, 'r1'), SUM);
    } finally {
      slow.dispose();
      await tabGroups.close(
        tabGroups.all.flatMap(({ tabs }) => tabs).find(({ label }) => label === 'late.txt'),
      );
    }
  });

  it('refuses a binary file in front, by name', async () => {
    await vscode.workspace.fs.writeFile(inWorkspace('weights.bin'), new Uint8Array([1, 0, 0, 2, 0, 3, 0, 0]));
    await vscode.commands.executeCommand('vscode.open', inWorkspace('weights.bin'), 1);
    await assert.rejects(lens('analyze'), /weights\.bin cannot be read as text.*binary/);
    await vscode.commands.executeCommand('workbench.action.closeActiveEditor');
  });

  it('drops the marks from an edit on, and undo brings them back', async () => {
    const { document } = await openFile('edited.txt', TEXT);
    await lens('analyze');
    await replace(document, 10, 10, 'x');
    assert.equal((await hoverAt(document, 9)).covers, '8');
    assert.equal(await hoverAt(document, 12), undefined);
    await undo(document);
    await eventually(async () => assert.equal((await hoverAt(document, 12)).covers, '7'));
  });

  it('keeps the marks of a selection in place when text is put before it', async () => {
    const { document } = await openFile('selection.txt', TEXT);
    const analysing = lens('analyze', { range: { start: 9, end: 18 } });
    await replace(document, 0, 0, 'first\n');
    await analysing;
    assert.equal(await hoverAt(document, 9), undefined);
    assert.deepEqual(await hoverAt(document, 17).then(({ covers, position }) => [covers, position]), [
      '+',
      2,
    ]);
  });

  it('slides a window over a text longer than the context, and says so', async () => {
    const { runs } = await lens('analyze', { text: TEXT.repeat(20) });
    assert.match(runs[0].notes.join(' '), /window/);
    assert.ok(runs[0].tokens.length > 512 && runs[0].tokens.at(-1).logprob < 0);
  });

  it('Clear takes the marks away', async () => {
    const { document } = await openFile('cleared.txt', TEXT);
    await lens('analyze');
    assert.ok(await hoverAt(document, 3));
    await lens('clear');
    assert.equal(await hoverAt(document, 3), undefined);
    assert.equal(await lens('getTrace'), undefined);
  });
});

describe('Apply', () => {
  it('is one edit that one undo takes back, marks and all', async () => {
    const { document, branch } = await branched('apply.txt');
    await lens('applyBranch', { run: 'r2' });
    assert.equal(document.getText(), branch);
    assert.match((await hoverAt(document, 15)).value, /generated token/);
    await undo(document);
    await eventually(() => assert.equal(document.getText(), TEXT));
    assert.match((await hoverAt(document, 15)).value, /prompt token/);
  });

  it('swaps one branch for another in a CRLF file', async () => {
    const text = TEXT.replaceAll('\n', '\r\n');
    const { document } = await branched('crlf.txt', text);
    await lens('applyBranch', { run: 'r2' });
    assert.notEqual(document.getText(), text);
    await lens('applyBranch', { run: 'r1' });
    assert.equal(document.getText(), text);
  });

  it('is refused, with the line, when the text has changed', async () => {
    const { document } = await branched('changed.txt');
    await replace(document, 9, 11, '99');
    const edited = document.getText();
    await assert.rejects(lens('applyBranch', { run: 'r2' }), /changed\.txt has changed at line 2/);
    assert.equal(document.getText(), edited);
  });

  it('keeps an edit that was made after the span', async () => {
    const { document, branch } = await branched('later.txt');
    await replace(document, TEXT.length - 3, TEXT.length - 1, 'mine');
    await lens('applyBranch', { run: 'r2' });
    assert.equal(document.getText(), `${branch.slice(0, -3)}mine\n`);
  });

  it('finds a file that was renamed and closed', async () => {
    const { document, branch } = await branched('old-name.txt');
    const rename = new vscode.WorkspaceEdit();
    rename.renameFile(document.uri, inWorkspace('new-name.txt'));
    await vscode.workspace.applyEdit(rename);
    const tabs = vscode.window.tabGroups.all.flatMap((group) => group.tabs);
    await vscode.window.tabGroups.close(tabs.filter(({ label }) => label === 'new-name.txt'));
    await lens('applyBranch', { run: 'r2' });
    const { document: renamed } = vscode.window.activeTextEditor;
    assert.deepEqual([renamed.uri.path, renamed.getText()], [inWorkspace('new-name.txt').path, branch]);
  });

  it("puts a chat's answer below the question, without the template", async () => {
    const { document } = await openFile('chat.txt', SUM);
    await lens('generate');
    await lens('applyBranch', { run: 'r1' });
    assert.match(document.getText(), /^47\+38\+76=\n<think>\n.*The answer is 161\.$/s);
  });
});
