import { z } from 'zod';
import { projection, type ModelFamily } from './architecture';
import { parseConfig, positive, size, unimplemented } from './config';
import { headSizeOf, llamaSchema, llamaStyle } from './llama-style';
import { ropeParametersOf } from './rotary';

const schema = llamaSchema.extend({
  vocab_size: size.default(32064),
  hidden_size: size.default(3072),
  intermediate_size: size.default(8192),
  max_position_embeddings: size.default(4096),
  original_max_position_embeddings: size.default(4096),
  rms_norm_eps: positive.default(1e-5),
  sliding_window: size.nullish(),
});
type Phi3Config = z.output<typeof schema>;

/** The first checkpoints had other names for LongRoPE. */
const LONG_ROPE = ['longrope', 'su', 'yarn'];

const longRopeSchema = z.object({
  factor: positive.nullish(),
  attention_factor: positive.nullish(),
});

/**
 * Ding et al., "LongRoPE". Once a text passes the original context, Transformers reads all of it again with the long
 * factors, which changes what earlier tokens were. So the context ends there, and only the short factors count.
 */
function withShortFactors(config: Phi3Config): Phi3Config {
  const parameters = ropeParametersOf(config);
  const type = parameters.rope_type ?? parameters.type ?? 'default';
  if (type === 'default' || type === 'factors') return config;
  if (!LONG_ROPE.includes(type)) throw unimplemented('rope_type', type);
  const share = parameters.partial_rotary_factor ?? config.partial_rotary_factor ?? 1;
  const factors = z.array(positive).length(Math.floor(headSizeOf(config) * share) >> 1);
  const scaling = parseConfig(longRopeSchema.extend({ short_factor: factors }), parameters);
  const { max_position_embeddings: context, original_max_position_embeddings: original } = config;
  const stretch = Math.max(1, scaling.factor ?? context / original);
  return {
    ...config,
    max_position_embeddings: Math.min(context, original),
    rope_scaling: {
      ...parameters,
      rope_type: 'factors',
      factors: scaling.short_factor,
      attention_factor: scaling.attention_factor ?? Math.sqrt(1 + Math.log(stretch) / Math.log(original)),
    },
  };
}

export const phi3: ModelFamily = {
  name: 'Phi-3',
  types: ['phi3'],
  describe(json) {
    const config = withShortFactors(parseConfig(schema, json));
    const { hidden_size: hidden, intermediate_size: inner } = config;
    return llamaStyle(
      { ...config, attention_bias: false },
      {
        partialRotary: true,
        mixer(plain, layer) {
          const width = (plain.heads + 2 * plain.keyValueHeads) * plain.headSize;
          return {
            ...plain,
            inputs: {
              fused: projection(`layers.${layer}.self_attn.qkv_proj`, hidden, width),
              perHead: false,
            },
            window: config.sliding_window ?? undefined,
          };
        },
        feedForward: (mlp, layer) => ({
          ...mlp,
          gate: 'fused',
          up: projection(`layers.${layer}.mlp.gate_up_proj`, hidden, 2 * inner),
        }),
      },
    );
  },
};
