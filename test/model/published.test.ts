import assert from 'node:assert/strict';
import { test } from 'node:test';
import { decode } from '../../src/decoding/decode';
import { measureText } from '../../src/decoding/measure';
import { prefixesOf } from '../../src/decoding/prefix';
import { createStrategy } from '../../src/decoding/strategy';
import { assertLayers, readFixture } from '../support/lens';
import { openModel } from '../support/models';
import { DISTILGPT2, GPT2, missingModel, PYTHIA, skipBecause, SMOLLM2 } from '../support/needs';
import { assertChatIds, chatTokens } from '../support/tokenizers';

/** In nats. On Pythia, Transformers' own fp32 is up to 0.004 from its fp64, so no less can be asked of ours. */
const TOLERANCES = { [GPT2]: 2e-3, [DISTILGPT2]: 2e-3, [SMOLLM2]: 2e-3, [PYTHIA]: 1e-2 };

for (const [id, nats] of Object.entries(TOLERANCES)) {
  test(`real ${id} matches Transformers`, async (t) => {
    if (skipBecause(t, await missingModel(id))) return;
    const { texts, greedy } = readFixture('lens', `${id.split('/')[1]}.json`);
    const pair = await openModel(id);
    t.after(() => pair.model.dispose());
    const encode = (text, chat?) =>
      (chat ? chatTokens(pair.tokenizer, text, chat) : pair.tokenizer.encode(text)).map((piece) => piece.id);

    await t.test("in every layer's numbers, as a trace stores them", async () => {
      for (const text of texts) {
        assert.deepEqual(encode(text.text), text.ids);
        const measured = [];
        for await (const chunk of measureText(pair, prefixesOf(text.ids).at(-1)))
          measured.push(...chunk.measurements);
        assert.equal(measured.length, text.ids.length);
        measured.slice(1).forEach(({ layers }, position) => assertLayers(layers, text, position, nats));
      }
    });

    if (id === SMOLLM2)
      await t.test('in the ids of whole conversations', () => assertChatIds(pair.tokenizer, id));

    await t.test(`in ${greedy[0].ids.length} greedy tokens`, async () => {
      const strategy = await createStrategy('greedy', pair);
      const write = async ({ prompt, chat, ids }) => {
        const prefix = prefixesOf(encode(prompt, chat)).at(-1);
        const { tokens } = await decode(strategy, {
          prefix,
          maxTokens: ids.length,
          seed: 0,
          row: 0,
          sample: 0,
        });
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
