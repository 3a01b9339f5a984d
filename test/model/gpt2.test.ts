import assert from 'node:assert/strict';
import { test } from 'node:test';
import { decode } from '../../src/decoding/decode';
import { measureText } from '../../src/decoding/measure';
import { prefixesOf } from '../../src/decoding/prefix';
import { createStrategy } from '../../src/decoding/strategy';
import { assertLayers, readFixture } from '../support/lens';
import { openModel } from '../support/models';
import { DISTILGPT2, GPT2, missingModel, skipBecause } from '../support/needs';

for (const id of [GPT2, DISTILGPT2]) {
  test(`real ${id} matches Transformers`, async (t) => {
    if (skipBecause(t, await missingModel(id))) return;
    const { texts, greedy } = readFixture('lens', `${id.split('/')[1]}.json`);
    const pair = await openModel(id);
    t.after(() => pair.model.dispose());
    const encode = (text) => pair.tokenizer.encode(text).map((piece) => piece.id);

    await t.test("in every layer's numbers, as a trace stores them", async () => {
      for (const text of texts) {
        assert.deepEqual(encode(text.text), text.ids);
        const measured = [];
        for await (const chunk of measureText(pair, prefixesOf(text.ids).at(-1)))
          measured.push(...chunk.measurements);
        assert.equal(measured.length, text.ids.length);
        measured.slice(1).forEach(({ layers }, position) => assertLayers(layers, text, position));
      }
    });

    await t.test('in 64 greedy tokens', async () => {
      const strategy = await createStrategy('greedy', pair);
      const write = async ({ prompt, ids }) => {
        const prefix = prefixesOf(encode(prompt)).at(-1);
        const { tokens } = await decode(strategy, { prefix, maxTokens: 64, seed: 0, row: 0, sample: 0 });
        assert.equal(tokens.length, 64);
        assert.deepEqual(
          tokens.map((token) => token.id),
          ids,
        );
      };
      await write(greedy[0]);
      await Promise.all(greedy.slice(1).map(write));
    });
  });
}
