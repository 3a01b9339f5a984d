import assert from 'node:assert/strict';
import { test } from 'node:test';
import { attribute } from '../../src/causes/attribution';
import { rankedParts } from '../../src/causes/leaders';
import { findSources } from '../../src/causes/sources';
import { decode } from '../../src/decoding/decode';
import { prefixesOf } from '../../src/decoding/prefix';
import { createStrategy } from '../../src/decoding/strategy';
import {
  assertAttributions,
  assertEdits,
  assertNear,
  assertPatching,
  investigating,
} from '../support/causes';
import { readFixture } from '../support/lens';
import { openModel } from '../support/models';
import { GPT2, missingModel, skipBecause, SMOLLM2 } from '../support/needs';

for (const id of [GPT2, SMOLLM2]) {
  test(`real ${id} matches PyTorch hooks`, async (t) => {
    if (skipBecause(t, await missingModel(id))) return;
    const expected = readFixture('causes', `${id.split('/')[1]}.json`);
    const pair = await openModel(id);
    t.after(() => pair.model.dispose());

    await t.test('in attribution', () => assertAttributions(pair, expected));
    await t.test('in patching', () => assertPatching(pair, expected));

    await t.test('under ablation and steering, at generated positions too', async () => {
      const prefix = prefixesOf(expected.ids).at(-2);
      const write = async (edited) => {
        const request = { prefix, maxTokens: 8, seed: 0, row: 0, sample: 0, lens: false };
        return (await decode(await createStrategy('greedy', edited), request)).tokens.map(
          (token) => token.id,
        );
      };
      assert.deepEqual(
        await Promise.all((await assertEdits(pair, expected)).map(write)),
        expected.edited.map(({ greedy }) => greedy),
      );
    });

    await t.test("in a span's sources, with scikit-learn's Lasso", async () => {
      const { text, sentences, spanLength, logprob, scores, drops } = expected.sources;
      const tokens = pair.tokenizer.encode(text).map((token) => ({ ...token, origin: 'prompt' }));
      const span = { start: tokens.length - spanLength, end: tokens.length };
      const found = await findSources(investigating(pair), { tokens, span, contexts: [] });
      const column = (name) => found.sources.map((source) => source[name]);
      assert.deepEqual(column('text'), sentences);
      assertNear([found.logprob, column('score'), column('drop')], [logprob, scores, drops], 'sources');
      assert.deepEqual(found.withoutTop[0].removed, [1]);
    });

    if (id !== GPT2) return;
    await t.test('in finding the name movers and negative heads of Wang et al. 2022', async () => {
      const input = {
        ids: [...pair.tokenizer.endTokens, ...expected.ids],
        rival: expected.attributions[0].against,
      };
      const heads = rankedParts(await attribute(investigating(pair), input))
        .map(({ site }) => site)
        .filter((site) => !site.startsWith('mlp'));
      assert.deepEqual(
        [heads.slice(0, 3), heads.slice(-2)],
        [
          ['9.9', '9.6', '10.0'],
          ['11.10', '10.7'],
        ],
      );
    });
  });
}
