import { z } from 'zod';
import type { Block, ModelFamily, Norm, Projection } from './architecture';
import { activationOf, layerCountSchema, parseConfig, positive, size, unimplemented } from './config';

const schema = z.object({
  vocab_size: size.default(50257),
  n_positions: size.default(1024),
  n_embd: size.default(768),
  n_layer: layerCountSchema.default(12),
  n_head: size.default(12),
  n_inner: size.nullish(),
  activation_function: z.string().default('gelu_new'),
  layer_norm_epsilon: positive.default(1e-5),
  scale_attn_weights: z.boolean().default(true),
  scale_attn_by_inverse_layer_idx: z.boolean().default(false),
  add_cross_attention: z.boolean().default(false),
  tie_word_embeddings: z.boolean().default(true),
});

/** Transformers also takes the names that other families use, and prefers them. */
const ALIASES = Object.entries({
  hidden_size: 'n_embd',
  max_position_embeddings: 'n_positions',
  num_attention_heads: 'n_head',
  num_hidden_layers: 'n_layer',
});

function withOwnNames(json: unknown): Record<string, unknown> {
  const config = parseConfig(z.looseObject({}), json);
  const given = ALIASES.filter(([alias]) => alias in config);
  return { ...config, ...Object.fromEntries(given.map(([alias, own]) => [own, config[alias]])) };
}

export const gpt2: ModelFamily = {
  name: 'GPT-2',
  types: ['gpt2'],
  describe(json) {
    const config = parseConfig(schema, withOwnNames(json));
    if (config.add_cross_attention) throw unimplemented('add_cross_attention', true);
    const { n_embd: hidden, n_head: heads, layer_norm_epsilon: epsilon } = config;
    const inner = config.n_inner ?? 4 * hidden;
    const headSize = hidden / heads;
    const scale = config.scale_attn_weights ? headSize ** -0.5 : 1;
    const norm = (name: string): Norm => ({ name, kind: 'layer', size: hidden, epsilon });
    const dense = (name: string, inputs: number, outputs: number): Projection => ({
      name,
      inputs,
      outputs,
      bias: true,
      inputMajor: true,
    });
    const block = (layer: number): Block => ({
      mixer: {
        before: norm(`h.${layer}.ln_1`),
        part: {
          kind: 'attention',
          heads,
          keyValueHeads: heads,
          headSize,
          inputs: { fused: dense(`h.${layer}.attn.c_attn`, hidden, 3 * hidden), perHead: false },
          scale: config.scale_attn_by_inverse_layer_idx ? scale / (layer + 1) : scale,
          output: dense(`h.${layer}.attn.c_proj`, hidden, hidden),
        },
      },
      feedForward: {
        before: norm(`h.${layer}.ln_2`),
        part: {
          kind: 'dense',
          activation: activationOf('activation_function', config.activation_function),
          up: dense(`h.${layer}.mlp.c_fc`, hidden, inner),
          down: dense(`h.${layer}.mlp.c_proj`, inner, hidden),
        },
      },
    });
    return {
      hidden,
      vocabularySize: config.vocab_size,
      context: config.n_positions,
      embedding: { tokens: 'wte', positions: 'wpe' },
      blocks: Array.from({ length: config.n_layer }, (_, layer) => block(layer)),
      finalNorm: norm('ln_f'),
      head: { name: 'lm_head', tied: config.tie_word_embeddings },
    };
  },
};
