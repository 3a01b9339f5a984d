import assert from 'node:assert/strict';
import * as vscode from 'vscode';
import {
  eventually,
  hoverAt,
  inWorkspace,
  lens,
  openFile,
  readFile,
  SUM,
  wholeText,
  withSettings,
} from './editor';

const generated = (trace, run = 0) => trace.runs[run].tokens.filter(({ origin }) => origin === 'generated');
const ids = (tokens) => tokens.map(({ id }) => id);
const generatedDocument = () => vscode.window.activeTextEditor.document;

/** Cannot end by itself for several hundred tokens. */
const LONG = { prompt: SUM, chat: false, strategy: 'temperature:5+top-k:8', maxTokens: 480 };

describe('Generate', () => {
  it('answers in a read-only document, and leaves the file alone', async () => {
    const { document } = await openFile('sum.txt', SUM);
    const trace = await lens('generate');
    assert.match(wholeText(trace, 'r1'), /<think>\n47\+38=85\n.*The answer is 161\./s);
    assert.equal(generatedDocument().uri.scheme, 'decode-lens');
    await eventually(() => assert.equal(generatedDocument().getText(), wholeText(trace, 'r1')));
    assert.deepEqual([document.getText(), document.isDirty], [SUM, false]);
  });

  it('leaves the lens off by a setting or an argument, and measures the layers later', async () => {
    const hasLayers = ({ runs }) => runs.map(({ tokens }) => tokens.some(({ layers }) => layers));
    await withSettings({ layers: 'final' }, async () => {
      assert.deepEqual(hasLayers(await lens('generate', { prompt: SUM, maxTokens: 4 })), [false]);
    });
    const quick = await lens('redecode', { span: { start: 2, end: 4 }, layers: 'final' });
    assert.deepEqual(hasLayers(quick), [false, false]);
    assert.deepEqual(hasLayers(await lens('measureLayers', { run: 'r1' })), [true, false]);
    const { runs } = await lens('measureLayers');
    assert.ok(
      runs[1].tokens.every(({ layers }, at) => layers.logprob.at(-1) === quick.runs[1].tokens[at].logprob),
    );
  });

  it('takes the selection as the prompt, or else the text up to the cursor', async () => {
    const { document } = await openFile('prompts.txt', '11+22+33=44');
    for (const [start, end, prompt] of [
      [3, 6, '22+'],
      [5, 5, '11+22'],
    ] as const) {
      const editor = await vscode.window.showTextDocument(document, vscode.ViewColumn.One);
      editor.selection = new vscode.Selection(0, start, 0, end);
      const { runs } = await lens('generate', { chat: false, maxTokens: 1 });
      assert.equal(
        runs[0].tokens
          .filter(({ origin }) => origin === 'prompt')
          .map(({ text }) => text)
          .join(''),
        prompt,
      );
    }
  });

  it('shows each generated token its own step on hover', async () => {
    const trace = await lens('generate', { ...LONG, maxTokens: 3 });
    await eventually(() => assert.equal(generatedDocument().getText(), wholeText(trace, 'r1')));
    let offset = SUM.length;
    for (const token of generated(trace)) {
      const { value, covers, position } = await hoverAt(generatedDocument(), offset);
      assert.equal(trace.runs[0].tokens[position], token);
      assert.equal(covers, token.text);
      assert.ok(
        value.includes(`rank **${token.rank}** · entropy **${token.entropy.toFixed(2)} nats**`),
        value,
      );
      offset += token.text.length;
    }
    assert.equal(generated(trace).length, 3);
  });

  it('follows the chat settings', async () => {
    await withSettings({ 'chat.systemPrompt': '12', 'chat.thinking': 'off', maxTokens: 2 }, async () => {
      const text = wholeText(await lens('generate', { prompt: SUM }), 'r1');
      assert.match(text, /system\n12<\|im_end\|>/);
      assert.match(text, /<think>\s*<\/think>/);
    });
  });

  it('takes stop strings from the setting or the argument, and hands them on to branches', async () => {
    const ending = ({ runs }) => [runs.at(-1).tokens.at(-1).text, runs.at(-1).stop, runs.at(-1).finish];
    await withSettings({ stop: ['='] }, async () => {
      assert.deepEqual(ending(await lens('generate', { prompt: SUM })), ['=', ['='], 'stop-string']);
      const trace = await lens('generate', { prompt: SUM, stop: '85' });
      assert.deepEqual(ending(trace), ['5', ['85'], 'stop-string']);
      const start = trace.runs[0].tokens.indexOf(generated(trace)[0]);
      const request = { run: 'r1', span: { start, end: start + 1 }, mode: 'continue' };
      assert.deepEqual(ending(await lens('redecode', request)), ending(trace));
      assert.deepEqual(ending(await lens('redecode', { ...request, stop: [] })), ['', undefined, 'eos']);
      await assert.rejects(lens('generate', { prompt: SUM, stop: [''] }), /stop string is empty/);
    });
  });

  it('hints at a prompt that ends in a space', async () => {
    const { runs } = await lens('generate', { prompt: 'The answer is ', chat: false, maxTokens: 1 });
    assert.match(runs[0].notes.join(' '), /space/);
  });
});

describe('Commands', () => {
  it('refuse bad arguments by name, and keep the trace that was there', async () => {
    const before = await lens('generate', { prompt: SUM, maxTokens: 2 });
    await assert.rejects(lens('generate', { prompt: SUM, seed: -1 }), /argument seed/);
    await assert.rejects(lens('generate', { promt: SUM }), /promt/);
    await assert.rejects(lens('generate', { prompt: SUM, strategy: 'top-q:1' }), /no strategy stage "top-q"/);
    await assert.rejects(lens('analyze', { text: 'x'.repeat(1_000_001) }), /limit is 1,000,000/);
    await assert.rejects(lens('redecode', { span: { start: 5, end: 900 } }), /runs past the text/);
    await assert.rejects(lens('selectModel', { model: './no/such/folder' }), /no folder/);
    assert.equal(vscode.workspace.getConfiguration('decodeLens').get('model'), 'builtin:sums');
    assert.deepEqual(await lens('getTrace'), before);
  });

  it('run one after another when started on top of each other', async () => {
    await lens('generate', { prompt: SUM });
    const span = { start: 22, end: 26 };
    const strategies = ['greedy', 'top-k:3', 'min-p:0.1'];
    await Promise.all(strategies.map((strategy) => lens('redecode', { run: 'r1', span, strategy })));
    const { runs } = await lens('getTrace');
    assert.deepEqual(
      runs.slice(1).map(({ id, strategy }) => `${id} ${strategy}`),
      ['r2 greedy', 'r3 top-k:3', 'r4 min-p:0.1'],
    );
  });

  it('refuse a model that would not fit in memory, before loading it', async () => {
    const { extensionUri } = vscode.extensions.getExtension('decode-lens.decode-lens');
    await vscode.workspace.fs.copy(
      vscode.Uri.joinPath(extensionUri, 'media/models/sums'),
      inWorkspace('huge'),
    );
    const config = { ...JSON.parse(await readFile('huge/config.json')), intermediate_size: 2 ** 30 };
    await vscode.workspace.fs.writeFile(inWorkspace('huge/config.json'), Buffer.from(JSON.stringify(config)));
    await assert.rejects(lens('selectModel', { model: 'huge' }), /needs about [\d.]+ TB of memory at fp32/);
  });

  it('load no native code into the extension host', async () => {
    await lens('generate', { prompt: SUM, maxTokens: 1 });
    const { sharedObjects } = process.report.getReport() as { sharedObjects: string[] };
    assert.ok(sharedObjects.length > 0);
    assert.deepEqual(
      sharedObjects.filter((path) => /onnxruntime/i.test(path)),
      [],
    );
  });

  it('Stop keeps the tokens so far, and drops what waits', async () => {
    const running = lens('generate', { ...LONG, strategy: 'contrastive-search:16,alpha=1' });
    const waiting = assert.rejects(lens('generate', { prompt: SUM }), /abort|stopped/i);
    await eventually(async () => assert.ok(generated(await lens('getTrace')).length > 0));
    await lens('stop');
    const trace = await running;
    assert.equal(trace.runs[0].finish, 'stopped');
    assert.ok(generated(trace).length > 0 && generated(trace).length < LONG.maxTokens);
    await waiting;
  });
});

describe('Re-decode', () => {
  const start = SUM.length + 2;

  it("repeats the run with the run's own strategy and seed, and not with another seed", async () => {
    const first = await lens('generate', { ...LONG, maxTokens: 20, seed: 7 });
    const request = { run: 'r1', span: { start, end: start + 10 }, strategy: LONG.strategy };
    await lens('redecode', request);
    const trace = await lens('redecode', { ...request, seed: 8 });
    const original = ids(first.runs[0].tokens.slice(start, start + 10));
    assert.deepEqual(ids(generated(trace, 1)), original);
    assert.notDeepEqual(ids(generated(trace, 2)), original);
  });

  it('keeps the text after the span in replace mode, and drops it in continue mode', async () => {
    const { runs } = await lens('generate', { ...LONG, maxTokens: 12 });
    const request = { run: 'r1', span: { start, end: start + 2 }, strategy: LONG.strategy, seed: 3 };
    await lens('redecode', request);
    const trace = await lens('redecode', { ...request, mode: 'continue', maxTokens: 3 });
    assert.deepEqual(ids(trace.runs[1].tokens.slice(2)), ids(runs[0].tokens.slice(start + 2)));
    assert.deepEqual(
      trace.runs[2].tokens.map(({ origin }) => origin),
      Array(3).fill('generated'),
    );
  });

  it('branches from a branch, and renames, deletes and undoes', async () => {
    await lens('generate', { ...LONG, maxTokens: 12 });
    const request = { span: { start, end: start + 4 }, strategy: 'sample' };
    await lens('redecode', { ...request, run: 'r1', samples: 2 });
    const full = await lens('redecode', { ...request, run: 'r2' });
    assert.deepEqual(
      full.runs.map(({ parent, sample }) => [parent, sample]),
      [
        [null, 0],
        ['r1', 0],
        ['r1', 1],
        ['r2', 0],
      ],
    );
    await lens('renameBranch', { run: 'r3', name: 'second' });
    await lens('deleteBranch', { run: 'r2' });
    const later = await lens('redecode', { ...request, run: 'r1' });
    assert.deepEqual(
      later.runs.map(({ id, name }) => name ?? id),
      ['r1', 'second', 'r5'],
    );
    await lens('undoBranchEdit');
    await lens('undoBranchEdit');
    assert.deepEqual((await lens('getTrace')).runs.slice(0, 4), full.runs);
  });
});

describe('Check Devices', () => {
  it('gives a program the report and its text', async () => {
    const { devices, versions, text } = await lens('checkDevices', {});
    assert.deepEqual([devices[0].device, devices[0].loads], ['cpu', true]);
    assert.ok(versions.editor.includes(vscode.version) && text.includes(versions.editor));
  });
});
