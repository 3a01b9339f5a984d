import assert from 'node:assert/strict';
import { test } from 'node:test';
import { measureText } from '../../src/decoding/measure';
import { prefixesOf } from '../../src/decoding/prefix';
import { copyFamily, writeWeights } from '../support/checkpoint';
import { openModel } from '../support/models';

const [TOKENS, VOCABULARY, HIDDEN] = [4096, 152_000, 4];

test('4,096 tokens on a vocabulary of 152,000 are read in flat memory', async (t) => {
  const sizes = { hidden_size: HIDDEN, intermediate_size: HIDDEN, head_dim: HIDDEN, vocab_size: VOCABULARY };
  const plain = { num_attention_heads: 1, num_key_value_heads: 1, attention_bias: false, mlp_bias: false };
  const folder = copyFamily(t, 'llama', {
    ...sizes,
    ...plain,
    num_hidden_layers: 1,
    max_position_embeddings: TOKENS,
  });
  const matrix = (rows) =>
    Array.from({ length: rows }, (_, row) => [1, 2, 3, 5].map((turn) => Math.sin(row * turn)));
  const matrices = [...[...'qkvo'].map((name) => `self_attn.${name}`), 'mlp.gate', 'mlp.up', 'mlp.down'];
  const norms = ['layers.0.input_layernorm', 'layers.0.post_attention_layernorm', 'norm'];
  writeWeights(folder, {
    ...Object.fromEntries(matrices.map((name) => [`layers.0.${name}_proj.weight`, matrix(HIDDEN)])),
    ...Object.fromEntries(norms.map((name) => [`${name}.weight`, [1, 2, 1, 2]])),
    'embed_tokens.weight': matrix(VOCABULARY),
  });
  const pair = await openModel(folder);
  t.after(() => pair.model.dispose());

  const text = prefixesOf(Array.from({ length: TOKENS }, (_, at) => (at * 7919) % VOCABULARY)).at(-1);
  const sizesSeen = [];
  for await (const { measurements } of measureText(pair, text, { from: 1 })) {
    assert.ok(measurements.every(({ entropy }) => entropy > 0));
    sizesSeen.push(process.memoryUsage.rss());
  }
  // Keeping every row of logits would take 2.5 GB.
  const growth = Math.max(...sizesSeen) - sizesSeen[4];
  assert.ok(growth < 150e6, `memory grew by ${growth} bytes`);
});
