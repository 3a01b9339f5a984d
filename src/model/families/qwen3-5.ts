import type { z } from 'zod';
import { projection, type Architecture, type ModelFamily, type GatedDelta } from './architecture';
import {
  activationOf,
  layerCountSchema,
  layersOfType,
  parseConfig,
  positive,
  size,
  unimplemented,
} from './config';
import { expertCountSchema, routedExperts } from './experts';
import { gatedMlp, llamaSchema, llamaStyle, type LlamaVariant } from './llama-style';

// Its multimodal rotary sections need no reading: for text, all three hold the same position.
const schema = llamaSchema.extend({
  vocab_size: size.default(248_320),
  intermediate_size: size.default(12288),
  num_attention_heads: size.default(16),
  num_key_value_heads: size.default(4),
  head_dim: size.default(256),
  max_position_embeddings: size.default(32768),
  partial_rotary_factor: positive.max(1).default(0.25),
  full_attention_interval: size.default(4),
  linear_conv_kernel_dim: size.default(4),
  linear_key_head_dim: size.default(128),
  linear_value_head_dim: size.default(128),
  linear_num_key_heads: size.default(16),
  linear_num_value_heads: size.default(32),
});

function gatedDelta(config: z.output<typeof schema>, at: string): GatedDelta {
  const { hidden_size: hidden, linear_num_key_heads: keyHeads, linear_num_value_heads: valueHeads } = config;
  const { linear_key_head_dim: keySize, linear_value_head_dim: valueSize } = config;
  const values = valueHeads * valueSize;
  return {
    kind: 'gated-delta',
    keyHeads,
    valueHeads,
    keySize,
    valueSize,
    input: projection(`${at}.in_proj_qkv`, hidden, 2 * keyHeads * keySize + values),
    convolution: { name: `${at}.conv1d`, taps: config.linear_conv_kernel_dim },
    strength: projection(`${at}.in_proj_b`, hidden, valueHeads),
    decay: {
      step: projection(`${at}.in_proj_a`, hidden, valueHeads),
      rate: `${at}.A_log`,
      bias: `${at}.dt_bias`,
    },
    gate: projection(`${at}.in_proj_z`, hidden, values),
    norm: { name: `${at}.norm`, kind: 'rms', size: valueSize, epsilon: config.rms_norm_eps },
    output: projection(`${at}.out_proj`, values, hidden),
  };
}

function hybrid(
  config: z.output<typeof schema>,
  feedForward?: LlamaVariant['feedForward'],
): Omit<Architecture, 'family'> {
  const { hidden_act: activation, full_attention_interval: interval } = config;
  if (activationOf('hidden_act', activation) !== 'silu') throw unimplemented('hidden_act', activation);
  const linear = layersOfType(config, 'linear_attention', (layer) => (layer + 1) % interval !== 0);
  return llamaStyle(config, {
    zeroCentredNorms: true,
    headNorms: true,
    gatedAttention: true,
    partialRotary: true,
    mixer: (plain, layer) => (linear[layer] ? gatedDelta(config, `layers.${layer}.linear_attn`) : plain),
    feedForward,
  });
}

export const qwen35: ModelFamily = {
  name: 'Qwen3.5',
  types: ['qwen3_5', 'qwen3_5_text'],
  describe: (json) => hybrid(parseConfig(schema, json)),
};

const moeSchema = schema.extend({
  hidden_size: size.default(2048),
  num_hidden_layers: layerCountSchema.default(40),
  num_key_value_heads: size.default(2),
  moe_intermediate_size: size.default(512),
  shared_expert_intermediate_size: size.default(512),
  num_experts: expertCountSchema.default(256),
  num_experts_per_tok: size.default(8),
});

export const qwen35Moe: ModelFamily = {
  name: 'Qwen3.5-MoE',
  types: ['qwen3_5_moe', 'qwen3_5_moe_text'],
  describe(json) {
    const config = parseConfig(moeSchema, json);
    const { hidden_size: hidden, num_experts: count, num_experts_per_tok: chosen } = config;
    return hybrid(config, ({ activation }, layer) => {
      const at = `layers.${layer}.mlp`;
      return {
        ...routedExperts(projection(`${at}.gate`, hidden, count), chosen, (expert) =>
          gatedMlp(`${at}.experts.${expert}`, hidden, config.moe_intermediate_size, activation),
        ),
        shared: {
          part: gatedMlp(`${at}.shared_expert`, hidden, config.shared_expert_intermediate_size, activation),
          gate: { ...projection(`${at}.shared_expert_gate`, hidden, 1), exact: true },
        },
      };
    });
  },
};
