// The layers of a real model follow its text. The prompts are model-written.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { parseTrace } from '../../src/formats/trace-file';
import { positionsWithoutLayers } from '../../src/trace/missing-layers';
import { missingModel, skipBecause, SMOLLM2 } from '../support/needs';
import { eventually } from './support/eventually';
import { runInWorkbench } from './support/script';
import { missingEditor } from './support/workbench';

const LONG = `Say this in other words: ${'The ferry leaves at noon and returns at dusk. '.repeat(70)}`;

test(
  'a follow-up goes before the layers, and what Stop leaves is measured later',
  { timeout: 600_000 },
  async (t) => {
    if (skipBecause(t, missingEditor() ?? (await missingModel(SMOLLM2)))) return;
    const settings = { 'decodeLens.model': SMOLLM2, 'decodeLens.device': 'cpu', 'decodeLens.maxTokens': 8 };
    await runInWorkbench('text-first', { files: { 'notes.txt': '' }, settings }, async (code) => {
      const prompt = code.panel.getByRole('textbox', { name: 'Prompt', exact: true });
      const send = async (text: string, run: string) => {
        await prompt.fill(text);
        await prompt.press('Enter');
        await code.panel.locator(`.token-text[data-run=${run}]`).waitFor();
        await code.idle();
      };
      let saves = 0;
      const saved = async () => {
        const path = join(code.folder, `${++saves}.trace.json`);
        await code.lens('Save Trace…');
        await eventually(async () => assert.match(await code.input.inputValue(), /trace\.json$/));
        await code.answer(path);
        return (await eventually(async () => parseTrace(readFileSync(path, 'utf8')))).runs;
      };

      await code.visit();
      await code.lens('Show Panel');
      await send(LONG, 'r1');
      await send('And in French?', 'r2');
      await code.lens('Stop');
      const [first, second] = await saved();
      t.diagnostic(
        `${positionsWithoutLayers(first).length} of ${first.tokens.length} tokens lacked their layers`,
      );
      assert.ok(positionsWithoutLayers(first).length > 0);
      assert.ok([first, second].every(({ finish }) => finish === 'length' || finish === 'eos'));
      assert.ok(second.start > first.tokens.findLastIndex(({ origin }) => origin === 'prompt'));

      await code.lens('Measure Missing Layers');
      await eventually(
        async () => assert.deepEqual((await saved()).map(positionsWithoutLayers), [[], []]),
        240,
      );
    });
  },
);
