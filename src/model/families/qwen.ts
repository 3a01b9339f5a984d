import { z } from 'zod';
import { projection, type ModelFamily } from './architecture';
import { layerCountSchema, layersOfType, parseConfig, size } from './config';
import { expertCountOf, expertCountSchema, routedExperts } from './experts';
import { gatedMlp, llamaSchema, llamaStyle, type LlamaVariant } from './llama-style';

const schema = llamaSchema.extend({
  vocab_size: size.default(151_936),
  intermediate_size: size.default(22016),
  num_key_value_heads: size.nullable().default(32),
  max_position_embeddings: size.default(32768),
  use_sliding_window: z.boolean().default(false),
  sliding_window: size.nullable().default(4096),
  max_window_layers: z.int().default(28),
});

function windowed(config: z.output<typeof schema>): LlamaVariant['mixer'] {
  const sliding = layersOfType(config, 'sliding_attention', (layer) => layer >= config.max_window_layers);
  const window = config.use_sliding_window ? (config.sliding_window ?? undefined) : undefined;
  return (plain, layer) => (sliding[layer] ? { ...plain, window } : plain);
}

export const qwen2: ModelFamily = {
  name: 'Qwen2',
  types: ['qwen2'],
  describe(json) {
    const config = parseConfig(schema, json);
    return llamaStyle({ ...config, attention_bias: false }, { inputBias: true, mixer: windowed(config) });
  },
};

export const qwen3: ModelFamily = {
  name: 'Qwen3',
  types: ['qwen3'],
  describe(json) {
    const config = parseConfig(schema.extend({ head_dim: size.default(128) }), json);
    return llamaStyle(config, { headNorms: true, mixer: windowed(config) });
  },
};

const moeSchema = schema.extend({
  hidden_size: size.default(2048),
  intermediate_size: size.default(6144),
  num_hidden_layers: layerCountSchema.default(24),
  num_key_value_heads: size.default(4),
  moe_intermediate_size: size.default(768),
  num_experts: expertCountSchema.optional(),
  /** As Transformers 5 saves `num_experts`. */
  num_local_experts: expertCountSchema.optional(),
  num_experts_per_tok: size.default(8),
  norm_topk_prob: z.boolean().default(false),
  decoder_sparse_step: size.default(1),
  mlp_only_layers: z.array(z.int()).nullish(),
});

export const qwen3Moe: ModelFamily = {
  name: 'Qwen3-MoE',
  types: ['qwen3_moe'],
  describe(json) {
    const config = parseConfig(moeSchema, json);
    const { hidden_size: hidden, moe_intermediate_size: inner } = config;
    const count = expertCountOf(config, 128);
    const window = config.use_sliding_window ? (config.sliding_window ?? undefined) : undefined;
    return llamaStyle(config, {
      headNorms: true,
      mixer: (plain) => ({ ...plain, window }),
      feedForward(mlp, layer) {
        if (config.mlp_only_layers?.includes(layer) || (layer + 1) % config.decoder_sparse_step) return mlp;
        const at = `layers.${layer}.mlp`;
        return {
          ...routedExperts(projection(`${at}.gate`, hidden, count), config.num_experts_per_tok, (expert) =>
            gatedMlp(`${at}.experts.${expert}`, hidden, inner, mlp.activation),
          ),
          normalise: config.norm_topk_prob,
        };
      },
    });
  },
};
