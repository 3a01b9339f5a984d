import type { ModelFamily } from './architecture';
import { layersOfType, parseConfig, size } from './config';
import { llamaSchema, llamaStyle } from './llama-style';

const schema = llamaSchema.extend({
  intermediate_size: size.default(14336),
  num_key_value_heads: size.nullable().default(8),
  max_position_embeddings: size.default(131_072),
  sliding_window: size.nullable().default(4096),
});

export const mistral: ModelFamily = {
  name: 'Mistral',
  types: ['mistral'],
  describe(json) {
    const config = parseConfig(schema, json);
    const sliding = layersOfType(config, 'sliding_attention', () => true);
    const window = config.sliding_window ?? undefined;
    return llamaStyle(config, { mixer: (plain, layer) => (sliding[layer] ? { ...plain, window } : plain) });
  },
};
