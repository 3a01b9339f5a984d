import { z } from 'zod';
import { projection, type ModelFamily } from './architecture';
import { layerCountSchema, layersOfType, parseConfig, positive, size } from './config';
import { expertCountOf, expertCountSchema, routedExperts } from './experts';
import { gatedMlp, llamaSchema, llamaStyle } from './llama-style';
import { ropeParameters } from './rotary';

const YARN = { rope_type: 'yarn', factor: 32, truncate: false, original_max_position_embeddings: 4096 };

const schema = llamaSchema.extend({
  vocab_size: size.default(201_088),
  hidden_size: size.default(2880),
  intermediate_size: size.default(2880),
  num_hidden_layers: layerCountSchema.default(36),
  num_attention_heads: size.default(64),
  num_key_value_heads: size.nullable().default(8),
  head_dim: size.nullable().default(64),
  max_position_embeddings: size.default(131_072),
  rms_norm_eps: positive.default(1e-5),
  attention_bias: z.boolean().default(true),
  sliding_window: size.nullable().default(128),
  rope_theta: positive.default(150_000),
  rope_parameters: ropeParameters.nullish().transform((given) => given ?? YARN),
  num_experts: expertCountSchema.optional(),
  num_local_experts: expertCountSchema.optional(),
  num_experts_per_tok: size.default(4),
  swiglu_alpha: positive.default(1.702),
  swiglu_limit: positive.default(7),
});

export const gptOss: ModelFamily = {
  name: 'gpt-oss',
  types: ['gpt_oss'],
  describe(json) {
    const config = parseConfig(schema, json);
    const { hidden_size: hidden, intermediate_size: inner, num_experts_per_tok: chosen } = config;
    const count = expertCountOf(config, 128);
    const sliding = layersOfType(config, 'sliding_attention', (layer) => layer % 2 === 0);
    const clamp = { limit: config.swiglu_limit, alpha: config.swiglu_alpha };
    // The experts have their own activation, whatever `hidden_act` says.
    return llamaStyle(
      { ...config, hidden_act: 'silu' },
      {
        mixer: (plain, layer) => ({
          ...plain,
          window: sliding[layer] ? (config.sliding_window ?? undefined) : undefined,
          sinks: `layers.${layer}.self_attn.sinks`,
        }),
        feedForward: ({ activation }, layer) =>
          routedExperts(projection(`layers.${layer}.mlp.router`, hidden, count, true), chosen, (expert) => ({
            ...gatedMlp(`layers.${layer}.mlp.experts.${expert}`, hidden, inner, activation, true),
            clamp,
          })),
      },
    );
  },
};
