import { z } from 'zod';
import type { ModelFamily } from './architecture';
import { parseConfig } from './config';
import { llamaSchema, llamaStyle } from './llama-style';

const schema = llamaSchema.extend({ mlp_bias: z.boolean().default(false) });

export const llama: ModelFamily = {
  name: 'Llama',
  types: ['llama'],
  describe(json) {
    const config = parseConfig(schema, json);
    return llamaStyle(config, { feedForwardBias: config.mlp_bias });
  },
};
