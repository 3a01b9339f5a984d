import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { extend, prefixesOf } from '../../src/decoding/prefix';
import { copyFamily, writeWeights } from '../support/checkpoint';
import { everyLayer, familyFolder, readFixture } from '../support/lens';
import { openModel } from '../support/models';

const near = (actual, expected, tolerance = 1e-3) =>
  assert.ok(Math.abs(actual - expected) <= tolerance, `${actual} is not ${expected}`);

async function open(t, folder) {
  const { model } = await openModel(folder);
  t.after(() => model.dispose());
  return model;
}

/** Two dimensions and one block that writes nothing, so the last state is token 0's embedding. */
async function readState(
  t,
  state,
  {
    family = 'llama',
    gain = [1, 1],
    head = [
      [1, 0],
      [0, 1],
    ],
    config = {},
  } = {},
) {
  const sizes = { hidden_size: 2, intermediate_size: 2, head_dim: 2, vocab_size: 2, num_hidden_layers: 1 };
  const plain = { num_attention_heads: 1, num_key_value_heads: 1, attention_bias: false, mlp_bias: false };
  const folder = copyFamily(t, family, {
    ...sizes,
    ...plain,
    layer_types: null,
    rms_norm_eps: 1e-12,
    ...config,
  });
  const inBlock = (names, value) =>
    Object.fromEntries(names.map((name) => [`layers.0.${name}.weight`, value]));
  const matrices = [...'qkvo'].map((name) => `self_attn.${name}_proj`);
  const norms = ['input', 'post_attention', 'pre_feedforward', 'post_feedforward'];
  writeWeights(folder, {
    ...inBlock(
      [...matrices, 'mlp.gate_proj', 'mlp.up_proj', 'mlp.down_proj'],
      [
        [0, 0],
        [0, 0],
      ],
    ),
    ...inBlock(
      norms.map((name) => `${name}_layernorm`),
      [1, 1],
    ),
    'embed_tokens.weight': [state, [0, 1]],
    'norm.weight': gain,
    'lm_head.weight': head,
  });
  const model = await open(t, folder);
  return (await model.predict({ prefix: extend(null, 0), lensRequests: [{ layer: 1, logits: true }] }))
    .lensOutputs[0];
}

describe('a state worked out by eye', () => {
  test('[1, -1] has 0.365 nats at any length', async (t) => {
    near((await readState(t, [1, -1])).entropy, 0.365);
    near((await readState(t, [50, -50])).entropy, 0.365);
  });

  test('[3, 1] under the gain [1, 2] is normed once, so token 0 wins', async (t) => {
    assert.deepEqual((await readState(t, [3, 1], { gain: [1, 2] })).topIds, [0, 1]);
  });

  test('a logit of 60 under a soft cap of 30 is 28.9', async (t) => {
    const config = { final_logit_softcapping: 30 };
    const head = [
      [60, 0],
      [0, 0],
    ];
    const { logits } = await readState(t, [1, 1], { family: 'gemma2', gain: [0, 0], head, config });
    near(logits[0], 28.92, 0.01);
  });
});

for (const family of ['gpt2', 'gemma2']) {
  describe(`the reductions in ${family}'s graph agree with its whole logits`, () => {
    const prefixes = prefixesOf(readFixture('families', family, 'expected.json').texts[0].ids);

    test('at any temperature, with or without the norm, from the embedding on', async (t) => {
      const model = await open(t, familyFolder(family));
      for (const lensRequest of [{ layer: 0 }, { layer: 1, norm: false }, { layer: 2, temperature: 0.4 }]) {
        const target = 77;
        const lensRequests = [
          { ...lensRequest, logits: true, target },
          lensRequest,
          { ...lensRequest, temperature: 1, logits: true },
        ];
        const [full, reduced, plain] = (await model.predict({ prefix: prefixes[9], lensRequests }))
          .lensOutputs;
        const logits = [...full.logits];
        const logSum = Math.log(logits.reduce((sum, logit) => sum + Math.exp(logit), 0));
        const order = logits.map((_, id) => id).sort((a, b) => logits[b] - logits[a]);
        near(reduced.logSumExp, logSum);
        near(
          reduced.entropy,
          logits.reduce((sum, logit) => sum - Math.exp(logit - logSum) * (logit - logSum), 0),
        );
        assert.deepEqual(reduced.topIds, order.slice(0, 10));
        assert.equal(full.targetRank, order.indexOf(target) + 1);
        assert.equal(reduced.logits, undefined);
        logits.forEach((logit, id) => near(reduced.logitOf(id), logit));
        logits.forEach((logit, id) => near(plain.logits[id] / (lensRequest.temperature ?? 1), logit));
      }
    });

    test('only the valley brings out its logits', async (t) => {
      const model = await open(t, familyFolder(family));
      const lensRequests = everyLayer(model);
      const valleyLogits = lensRequests.map((_, index) => index).reverse();
      const valleys = new Set();
      for (const { lensOutputs } of await Promise.all(
        prefixes.map((prefix) => model.predict({ prefix, lensRequests, valleyLogits })),
      )) {
        let valley = lensRequests.length - 1;
        while (valley > 0 && lensOutputs[valley - 1].entropy < lensOutputs[valley].entropy) valley--;
        assert.deepEqual(
          lensOutputs.map(({ logits }) => !!logits),
          lensRequests.map((_, index) => index === valley),
        );
        assert.equal(Math.max(...lensOutputs[valley].logits), lensOutputs[valley].topLogits[0]);
        valleys.add(valley);
      }
      assert.ok(valleys.size > 1);
    });
  });
}
