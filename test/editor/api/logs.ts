import assert from 'node:assert/strict';
import * as vscode from 'vscode';
import {
  eventually,
  hoverAt,
  inWorkspace,
  lens,
  openFile,
  readFile,
  replace,
  SUM,
  wholeText,
  withSettings,
} from './editor';

const user = (content: string) => ({ role: 'user', content });
const reply = (content: string) => ({ role: 'assistant', content });
const ROWS = [
  '{"messages": [{"role": "user", "content": "1+2="}]}',
  '{"id": 2, "messages": [{"role": "user", "content": "12+30="}, {"role": "assistant", "content": "\\"\\u00e9\\/\\ud83d\\ude0a\\\\\\n42"}]}',
  '{"conversations": [{"from": "human", "value": "47+38+76="}]}',
];
const LOG = `${ROWS.join('\n')}\n`;
const conversationOf = ({ runs }) => runs[0].conversation?.messages;
const messages = async (args = {}) => ((await lens('exportMessages', args)) as never)['messages'];
const cursorAt = (offset: number) => ({ range: { start: offset, end: offset } });

async function closeTextEditors(): Promise<void> {
  const tabs = vscode.window.tabGroups.all.flatMap((group) => group.tabs);
  await vscode.window.tabGroups.close(tabs.filter(({ input }) => input instanceof vscode.TabInputText));
  await eventually(() => assert.equal(vscode.window.visibleTextEditors.length, 0));
}

describe('A chat log', () => {
  it("is analysed at the cursor's row, and marked through its escapes", async () => {
    const editor = await openFile('marked.jsonl', LOG);
    const { document } = editor;
    editor.selection = new vscode.Selection(1, 3, 1, 3);
    const trace = await lens('analyze');
    assert.deepEqual(conversationOf(trace), [user('12+30='), reply('"é/😊\\\n42')]);
    for (const escape of ['\\"', '\\u00e9', '\\/', '\\ud83d\\ude0a', '\\\\', '\\n']) {
      const { covers, position } = await hoverAt(document, LOG.indexOf(escape) + 1);
      assert.deepEqual([covers, trace.runs[0].tokens[position].text], [escape, JSON.parse(`"${escape}"`)]);
    }
    for (const bare of ['assistant', '1+2', '"12+30'])
      assert.equal(await hoverAt(document, LOG.indexOf(bare)), undefined);

    await replace(document, LOG.indexOf('\\n'), LOG.indexOf('\\n'), 'x');
    await replace(document, 0, 1, '{"longer": 1, ');
    assert.equal((await hoverAt(document, document.getText().indexOf('u00e9'))).covers, '\\u00e9');
    assert.equal(await hoverAt(document, document.getText().indexOf('42')), undefined);
  });

  it('is found in a selection, in an untitled document, in a list of rows and in arguments', async () => {
    const content = `My notes\n${ROWS[0]}\nand more`;
    const { uri } = await vscode.workspace.openTextDocument({ content });
    const range = { start: 9, end: 9 + ROWS[0].length };
    assert.deepEqual(conversationOf(await lens('analyze', { uri, range })), [user('1+2=')]);
    await vscode.window.showTextDocument(uri, { viewColumn: vscode.ViewColumn.One });
    await vscode.commands.executeCommand('workbench.action.revertAndCloseActiveEditor');
    const rows = ROWS.map((row) => JSON.parse(row));
    await openFile('rows.txt', JSON.stringify(rows, null, 2));
    assert.deepEqual(conversationOf(await lens('analyze', { row: 3 })), [user(SUM)]);
    assert.deepEqual(conversationOf(await lens('analyze', { messages: rows, row: 3 })), [user(SUM)]);
    assert.match(wholeText(await lens('generate', { messages: rows[2] }), 'r1'), /The answer is 161/);
    await assert.rejects(lens('analyze', { messages: rows, row: 4 }), /no row 4/);
    await assert.rejects(lens('analyze', { text: SUM, row: 1 }), /not a chat log/);
    await assert.rejects(lens('generate', { prompt: SUM, messages: rows[0] }), /Both text and messages/);
  });

  it('is read raw on request, and switched back to the same row', async () => {
    const { document } = await openFile('switched.jsonl', LOG);
    assert.equal(wholeText(await lens('analyze', { chat: false, ...cursorAt(LOG.indexOf(SUM)) }), 'r1'), LOG);
    await replace(document, 0, 0, `${ROWS[0]}\n`);
    assert.deepEqual(conversationOf(await lens('switchInput')), [user(SUM)]);
    assert.equal((await hoverAt(document, document.getText().indexOf(SUM))).covers, '4');
    assert.equal(wholeText(await lens('switchInput'), 'r1'), ROWS[2]);
    assert.equal((await hoverAt(document, document.getText().indexOf('human'))).covers, 'h');
  });

  it('is refused with its line and turn if it is malformed', async () => {
    const broken = LOG.replace('assistant', 'robot');
    await openFile('broken.jsonl', broken);
    await assert.rejects(lens('analyze', { row: 2 }), /Row 2, line 2: Turn 2 has the unknown role "robot"/);
    assert.equal(wholeText(await lens('analyze', { row: 2, chat: false }), 'r1'), broken.split('\n')[1]);
  });

  it('takes a re-decoded string back as JSON, in one edit', async () => {
    const { document } = await openFile('applied.jsonl', LOG);
    const start = LOG.indexOf('42');
    await lens('redecode', { range: { start, end: start + 2 }, write: '4"3' });
    await lens('applyBranch', { run: 'r2' });
    assert.equal(document.getText(), LOG.replace('42', '4\\"3'));
    assert.match((await hoverAt(document, start + 1)).value, /forced assistant token/);
    await vscode.commands.executeCommand('undo');
    await eventually(() => assert.equal(document.getText(), LOG));
    assert.match((await hoverAt(document, start + 1)).value, /· assistant token/);

    await lens('redecode', { run: 'r1', span: { start: 1, end: 2 }, write: 'x' });
    await assert.rejects(lens('applyBranch', { run: 'r3' }), /chat template's own tokens/);
    await assert.rejects(lens('redecode', cursorAt(LOG.indexOf('assistant'))), /message's text/);
  });

  it('is answered wherever the cursor is in its row, and gets the reply as a new turn', async () => {
    const { document } = await openFile('answered.jsonl', LOG);
    await withSettings({ 'chat.systemPrompt': '12' }, async () => {
      assert.deepEqual(conversationOf(await lens('generate', cursorAt(LOG.indexOf('human')))), [user(SUM)]);
    });
    assert.equal((await hoverAt(document, LOG.indexOf(SUM))).covers, '4');
    const [, { content }] = await messages();
    await lens('applyBranch', { run: 'r1' });
    assert.equal(
      document.getText(),
      LOG.replace('76="}', `76="}, {"from": "gpt", "value": ${JSON.stringify(content)}}`),
    );
    assert.match(
      (await hoverAt(document, document.getText().indexOf('The answer'))).value,
      /generated assistant token/,
    );
  });

  it('has its last reply continued, and asked again when no editor is left', async () => {
    const begun = '<think>\n47+38=85\n';
    await openFile('begun.json', JSON.stringify([user(SUM), reply(begun)]));
    await lens('generate');
    assert.match((await messages())[1].content, /^<think>\n47\+38=85\n85\+76=161/);
    await closeTextEditors();
    const again = await lens('generate', { maxTokens: 2 });
    assert.deepEqual(conversationOf(again), [user(SUM)]);
  });

  it('is not applied over an edit in its own row', async () => {
    const { document } = await openFile('edited.jsonl', LOG);
    await lens('generate', { row: 3, maxTokens: 2 });
    await replace(document, LOG.indexOf(SUM), LOG.indexOf(SUM) + 1, '9');
    await assert.rejects(lens('applyBranch', { run: 'r1' }), /edited\.jsonl has changed at line 3/);
  });

  it('is exported as a file that Analyze reads back', async () => {
    await lens('generate', { prompt: SUM });
    const exported = await messages();
    await lens('exportMessages', { output: 'exported.json' });
    assert.deepEqual(JSON.parse(await readFile('exported.json')), { messages: exported });
    assert.deepEqual(conversationOf(await lens('analyze', { uri: inWorkspace('exported.json') })), exported);
    await lens('analyze', { text: SUM });
    await assert.rejects(lens('exportMessages'), /records no conversation/);
  });
});

describe('Other text', () => {
  const prompt = (trace) =>
    trace.runs[0].tokens.flatMap(({ origin, text }) => (origin === 'prompt' ? [text] : [])).join('');

  it('is continued if it is source code or already templated, unless chat is asked for', async () => {
    const { document } = await openFile('code.py', SUM);
    assert.equal(prompt(await lens('generate', { maxTokens: 1 })), SUM);
    assert.deepEqual(conversationOf(await lens('switchInput')), [user(SUM)]);
    assert.deepEqual(
      conversationOf(await lens('generate', { uri: document.uri, chat: true, maxTokens: 1 })),
      [user(SUM)],
    );
    const templated = `<|im_start|>user\n${SUM}<|im_end|>\n<|im_start|>assistant\n`;
    assert.equal(prompt(await lens('generate', { prompt: templated, maxTokens: 1 })), templated);
  });

  it('has its improbable tokens visited in turn, from the cursor or the panel', async () => {
    const text =
      '<|im_start|>user\n47+38+76=<|im_end|>\n<|im_start|>assistant\n<think>\n47+38=65\n85+76=191\n';
    const editor = await openFile('planted.txt', text);
    const { runs } = await lens('analyze');
    const step = async (name: string) => (await lens(name)) as unknown as number;
    const cursor = editor.document.positionAt(text.indexOf('85+76'));
    editor.selection = new vscode.Selection(cursor, cursor);
    const planted = await step('nextImprobable');
    assert.deepEqual(
      [runs[0].tokens[planted].text, editor.document.offsetAt(editor.selection.start)],
      ['9', text.indexOf('91')],
    );
    const next = await step('nextImprobable');
    assert.notEqual(next, planted);
    await closeTextEditors();
    assert.equal(await step('previousImprobable'), planted);
    await lens('generate', { prompt: SUM });
    assert.equal(await step('nextImprobable'), undefined);
  });
});
