import { z } from 'zod';
import { InputError } from '../../common/errors';
import type { ModelFamily } from './architecture';
import { layerCountSchema, layersOfType, parseConfig, positive, size } from './config';
import { llamaSchema, llamaStyle } from './llama-style';

const schema = llamaSchema.extend({
  vocab_size: size.default(128_256),
  hidden_size: size.default(2048),
  num_hidden_layers: layerCountSchema.default(36),
  num_attention_heads: size.default(16),
  num_key_value_heads: size.nullable().default(4),
  max_position_embeddings: size.default(32768),
  tie_word_embeddings: z.boolean().default(true),
  mlp_bias: z.boolean().default(false),
  rope_theta: positive.default(2_000_000),
  use_sliding_window: z.boolean().default(false),
  sliding_window: size.nullish(),
  /** Despite its name, 1 marks a layer that has RoPE. */
  no_rope_layers: z.array(z.int()).nullish(),
  no_rope_layer_interval: size.default(4),
});

export const smolLm3: ModelFamily = {
  name: 'SmolLM3',
  types: ['smollm3'],
  describe(json) {
    const config = parseConfig(schema, json);
    const { no_rope_layers: listed, num_hidden_layers: layers } = config;
    if (listed && listed.length < layers) {
      throw new InputError(
        `config.json has ${listed.length} no_rope_layers for ${layers} layers. Restore the published file.`,
      );
    }
    const rotates = (layer: number): boolean =>
      (listed?.[layer] ?? (layer + 1) % config.no_rope_layer_interval) !== 0;
    const sliding = layersOfType(
      config,
      'sliding_attention',
      (layer) => config.use_sliding_window && !rotates(layer),
    );
    return llamaStyle(config, {
      feedForwardBias: config.mlp_bias,
      mixer: (plain, layer) => ({
        ...plain,
        rotary: rotates(layer) ? plain.rotary : undefined,
        window: sliding[layer] ? (config.sliding_window ?? undefined) : undefined,
      }),
    });
  },
};
