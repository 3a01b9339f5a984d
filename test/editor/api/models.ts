import assert from 'node:assert/strict';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as vscode from 'vscode';
import type { ModelInfo } from '../../../src/formats/trace';
import { readSafetensors } from '../../../src/model/checkpoint/safetensors';
import { inWorkspace, lens, SUM } from './editor';

describe('A loaded model', () => {
  after(() => lens('selectModel', { model: 'builtin:sums' }));

  it('gets a new revision and new numbers when one of its weights changes', async () => {
    const { extensionPath } = vscode.extensions.getExtension('decode-lens.decode-lens');
    const folder = inWorkspace('edited').fsPath;
    cpSync(join(extensionPath, 'media/models/sums'), folder, { recursive: true });
    const select = async () => (await lens('selectModel', { model: 'edited' })) as unknown as ModelInfo;
    const { revision } = await select();
    const before = await lens('generate', { prompt: SUM, maxTokens: 2 });

    const path = join(folder, 'model.safetensors');
    const bytes = readFileSync(path);
    // Its high byte, which makes the weight large.
    bytes[(await readSafetensors(path)).get('model.layers.3.mlp.down_proj.weight').offset + 3] = 0x42;
    writeFileSync(path, bytes);

    const held = await select();
    const after = await lens('generate', { prompt: SUM, maxTokens: 2 });
    assert.notEqual(held.revision, revision);
    assert.deepEqual([before.model.revision, after.model.revision], [revision, held.revision]);
    assert.notDeepEqual(after.runs[0].tokens, before.runs[0].tokens);
  });
});
