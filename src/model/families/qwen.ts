import { z } from 'zod';
import type { ModelFamily } from './architecture';
import { layersOfType, parseConfig, size } from './config';
import { llamaSchema, llamaStyle, type LlamaVariant } from './llama-style';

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
