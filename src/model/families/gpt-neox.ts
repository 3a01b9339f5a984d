import { z } from 'zod';
import { projection, type Block, type ModelFamily, type Norm } from './architecture';
import { activationOf, layerCountSchema, parseConfig, positive, size } from './config';
import { ropeKeys, rotaryOf } from './rotary';

const schema = z.object({
  ...ropeKeys,
  vocab_size: size.default(50432),
  hidden_size: size.default(6144),
  intermediate_size: size.default(24576),
  num_hidden_layers: layerCountSchema.default(44),
  num_attention_heads: size.default(64),
  max_position_embeddings: size.default(2048),
  hidden_act: z.string().default('gelu'),
  layer_norm_eps: positive.default(1e-5),
  rotary_emb_base: positive.default(10_000),
  rotary_pct: positive.max(1).default(0.25),
  use_parallel_residual: z.boolean().default(true),
  attention_bias: z.boolean().default(true),
  tie_word_embeddings: z.boolean().default(false),
});

export const gptNeox: ModelFamily = {
  name: 'GPT-NeoX',
  types: ['gpt_neox'],
  describe(json) {
    const config = parseConfig(schema, json);
    const { hidden_size: hidden, intermediate_size: inner, num_attention_heads: heads } = config;
    const { attention_bias: bias, layer_norm_eps: epsilon } = config;
    const headSize = hidden / heads;
    const rotary = rotaryOf(
      { ...config, rope_theta: config.rotary_emb_base, partial_rotary_factor: config.rotary_pct },
      headSize,
      true,
    );
    const norm = (name: string): Norm => ({ name, kind: 'layer', size: hidden, epsilon });
    const block = (at: string): Block => ({
      parallel: config.use_parallel_residual,
      mixer: {
        before: norm(`${at}.input_layernorm`),
        part: {
          kind: 'attention',
          heads,
          keyValueHeads: heads,
          headSize,
          inputs: {
            fused: projection(`${at}.attention.query_key_value`, hidden, 3 * hidden, bias),
            perHead: true,
          },
          rotary,
          scale: headSize ** -0.5,
          output: projection(`${at}.attention.dense`, hidden, hidden, bias),
        },
      },
      feedForward: {
        before: norm(`${at}.post_attention_layernorm`),
        part: {
          kind: 'dense',
          activation: activationOf('hidden_act', config.hidden_act),
          up: projection(`${at}.mlp.dense_h_to_4h`, hidden, inner, true),
          down: projection(`${at}.mlp.dense_4h_to_h`, inner, hidden, true),
        },
      },
    });
    return {
      hidden,
      vocabularySize: config.vocab_size,
      context: config.max_position_embeddings,
      embedding: { tokens: 'embed_in' },
      blocks: Array.from({ length: config.num_hidden_layers }, (_, layer) => block(`layers.${layer}`)),
      finalNorm: norm('final_layer_norm'),
      head: { name: 'embed_out', tied: config.tie_word_embeddings },
    };
  },
};
