import assert from 'node:assert/strict';
import * as vscode from 'vscode';
import { eventually, inWorkspace, lens, replace, SUM, wholeText } from './editor';

const span = { start: 22, end: 26 };

async function saveStage(name: string, body: string): Promise<void> {
  const document = await vscode.workspace.openTextDocument(
    inWorkspace(`.decode-lens/strategies/${name}.stage.ts`),
  );
  await replace(
    document,
    0,
    document.getText().length,
    `export default { name: '${name}', apply(step) { ${body} } };`,
  );
  await document.save();
}

describe('Your own strategy', () => {
  it('runs as scaffolded, and saving it runs the last comparison again', async () => {
    await lens('newStrategy', { name: 'mine' });
    await assert.rejects(lens('newStrategy', { name: 'mine' }), /already/);
    await assert.rejects(lens('newStrategy', { name: '../out' }), /lower-case/);
    await lens('generate', { prompt: SUM });
    const { runs } = await lens('redecode', { span, strategy: ['greedy', 'mine+greedy'] });
    assert.equal(typeof runs[2].tokens[0].decision.values.rise, 'number');

    await saveStage('mine', `step.logits[step.encode('9')[0]] = 1000;`);
    await eventually(async () => {
      const trace = await lens('getTrace');
      assert.deepEqual(
        trace.runs.map(({ id, strategy }) => `${id} ${strategy}`),
        ['r1 greedy', 'r4 greedy', 'r5 mine+greedy'],
      );
      assert.match(wholeText(trace, 'r5'), /9999/);
    });
  });

  it('turns an exception, an endless loop and a syntax error into messages', async () => {
    await lens('newStrategy', { name: 'faulty' });
    const faults = {
      "throw new Error('boom');": /boom/,
      'for (;;);': /faulty.*loop/,
      'let = = 1;': /faulty\.stage\.ts/,
    };
    for (const [body, message] of Object.entries(faults)) {
      await saveStage('faulty', body);
      await assert.rejects(lens('generate', { prompt: SUM, strategy: 'faulty' }), message);
    }
    assert.match(wholeText(await lens('generate', { prompt: SUM }), 'r1'), /161/);
  });
});

describe('Calibrate', () => {
  it('makes the grid that a calibrated strategy asks for', async () => {
    const request = { prompt: SUM, strategy: 'calibrated-top-k', maxTokens: 4 };
    await assert.rejects(lens('generate', request), /calibrat/i);
    const rows = Array.from({ length: 30 }, (_, n) => `${n + 10}+${3 * n + 11}=${4 * n + 21}`);
    await vscode.workspace.fs.writeFile(inWorkspace('sums.csv'), Buffer.from(['text', ...rows].join('\n')));
    await lens('calibrate', { data: 'sums.csv', textColumn: 'text' });
    assert.equal((await lens('generate', request)).runs[0].finish, 'length');
  });
});
