// A random checkpoint of Qwen3-0.6B's shape: a file over 2 GB, and a vocabulary of 151,936.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { assertText } from '../../support/lens';
import { openModel } from '../../support/models';
import { report } from '../report';
import { choice, peakMegabytes, ROOT, timeGeneration, withEngine } from '../subject';
import { installPython } from '../tools';

export async function run() {
  const folder = mkdtempSync(join(tmpdir(), 'large-'));
  process.env.DECODE_LENS_CACHE = folder;
  try {
    execFileSync(installPython(), [join(ROOT, 'test', 'reference', 'large.py'), folder], {
      stdio: 'inherit',
    });
    report('The weights, in one file', statSync(join(folder, 'model.safetensors')).size / 1e9, 'GB', {
      atLeast: 2.15,
    });
    const text = JSON.parse(readFileSync(join(folder, 'expected.json'), 'utf8'));
    assert.ok(Math.max(...text.entropy.flat()) - Math.min(...text.entropy.flat()) > 1);
    const { model } = await openModel(folder);
    await assertText(model, { ...text, ids: text.ids.slice(0, 8) }, false);
    await assertText(model, text, true);
    await model.dispose();
    console.log('Every layer matches Transformers.');

    for (const precision of ['fp32', 'int8', 'int4']) {
      await withEngine(async (engine) => {
        const request = { model: choice(precision, folder), prompt: 'Hello', maxTokens: 32 };
        const { speed } = await timeGeneration(engine, request);
        report(`${precision}: generation with the lens on 28 layers`, speed, 'tokens/s');
        report(`${precision}: peak memory`, peakMegabytes(engine.pid), 'MB');
      });
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
}
