import assert from 'node:assert/strict';
import { test } from 'node:test';
import { lensErrors } from '../support/gguf-errors';
import { GGUF_FAMILIES, ggufFixture } from '../support/gguf-files';
import { assertText, readFixture } from '../support/lens';
import { openModel } from '../support/models';
import { scratchFolder } from '../support/scratch';

process.env.DECODE_LENS_CACHE = scratchFolder();

for (const family of GGUF_FAMILIES) {
  test(`a GGUF file of ${family} matches Transformers on every layer`, async (t) => {
    const { model } = await openModel(ggufFixture(family));
    t.after(() => model.dispose());
    await assertText(model, readFixture('gguf', `${family}.json`), true);
  });
}

test('so does a split file, named by its last part', async (t) => {
  const { model } = await openModel(ggufFixture('split-00003-of-00003'));
  t.after(() => model.dispose());
  assert.equal(model.info.fileType, 'Q8_0');
  await assertText(model, readFixture('gguf', 'llama3.json'), true);
});

// Between them these have every way in which a quantised matrix is rearranged.
for (const family of ['gpt2', 'gpt-neox', 'llama3', 'qwen3.5', 'gemma4-moe', 'gpt-oss']) {
  test(`${family} as stored stays near Transformers`, async () => {
    const { entropy, logprob } = await lensErrors(
      ggufFixture(family),
      'stored',
      readFixture('gguf', `${family}.json`),
    );
    assert.ok(Math.max(entropy, logprob) < 0.06, `${entropy} and ${logprob}`);
  });
}
