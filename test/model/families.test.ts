import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { extend, prefixesOf } from '../../src/decoding/prefix';
import { PerSequenceKV } from '../../src/model/kv-cache/per-sequence';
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

    test('among unrelated texts, which are ahead of it and end one by one', async (t) => {
      const model = await fresh(t);
      const inLanes = t.mock.method(PerSequenceKV.prototype, 'feeds');
      const other = async (_, sequence) => {
        let prefix = prefixesOf(Array(1 + sequence).fill(30 + sequence)).at(-1);
        for (let step = 0; step < 10 + 5 * sequence; step++) {
          await model.predict({ prefix, lensRequests: [] });
          prefix = extend(prefix, (7 * step + sequence) % 200);
        }
      };
      const others = Array.from({ length: 12 }, other);
      await Promise.all([...others, ...texts.map((text) => assertText(model, text, false))]);
      // A recurrent state is read from the tree only.
      assert.equal(inLanes.mock.callCount() > 20, !family.startsWith('qwen3.5'));
    });
  });
}
