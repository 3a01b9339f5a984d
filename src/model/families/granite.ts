import { z } from 'zod';
import type { ModelFamily } from './architecture';
import { parseConfig, positive } from './config';
import { llamaSchema, llamaStyle } from './llama-style';

const schema = llamaSchema.extend({
  mlp_bias: z.boolean().default(false),
  embedding_multiplier: positive.default(1),
  attention_multiplier: positive.default(1),
  residual_multiplier: positive.default(1),
  logits_scaling: positive.default(1),
});

export const granite: ModelFamily = {
  name: 'Granite',
  types: ['granite'],
  describe(json) {
    const config = parseConfig(schema, json);
    const base = llamaStyle(config, {
      feedForwardBias: config.mlp_bias,
      mixer: (plain) => ({ ...plain, scale: config.attention_multiplier }),
    });
    const scale = config.residual_multiplier;
    return {
      ...base,
      embedding: { ...base.embedding, scale: config.embedding_multiplier },
      blocks: base.blocks.map(({ mixer, feedForward }) => ({
        mixer: { ...mixer, scale },
        feedForward: { ...feedForward, scale },
      })),
      // The head is linear, so dividing its input divides the logits.
      finalNorm: { ...base.finalNorm, scale: 1 / config.logits_scaling },
    };
  },
};
