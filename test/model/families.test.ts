import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { assertText, FAMILIES, familyFolder, readFixture } from '../support/lens';
import { openModel } from '../support/models';

for (const family of FAMILIES) {
  describe(`${family} matches Transformers on every layer`, () => {
    const { texts } = readFixture('families', family, 'expected.json');
    const fresh = async (t) => {
      const { model } = await openModel(familyFolder(family));
      t.after(() => model.dispose());
      return model;
    };

    test('its entropies vary enough to show a fault', () => {
      const entropies = texts.flatMap(({ entropy }) => entropy.flat());
      assert.ok(Math.max(...entropies) - Math.min(...entropies) > 1);
    });

    test('uncached, all texts in shared passes', async (t) => {
      const model = await fresh(t);
      await Promise.all(texts.map((text) => assertText(model, text, true)));
    });

    test('cached, a token at a time, then branching in mid-text', async (t) => {
      const model = await fresh(t);
      assert.deepEqual(texts[1].ids.slice(0, 20), texts[0].ids.slice(0, 20));
      for (const text of texts) await assertText(model, text, false);
    });

    test('with branches advancing side by side', async (t) => {
      const model = await fresh(t);
      await Promise.all(texts.map((text) => assertText(model, text, false)));
    });
  });
}
