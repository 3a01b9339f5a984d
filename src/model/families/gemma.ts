import { z } from 'zod';
import { InputError } from '../../common/errors';
import type { Architecture, Attention, ModelFamily } from './architecture';
import { layerCountSchema, layersOfType, parseConfig, positive, size, unimplemented } from './config';
import { llamaSchema, llamaStyle } from './llama-style';
import { ropeByLayerType, rotaryOf } from './rotary';

const gemma2Schema = llamaSchema.extend({
  vocab_size: size.default(256_000),
  hidden_size: size.default(2304),
  intermediate_size: size.default(9216),
  num_hidden_layers: layerCountSchema.default(26),
  num_attention_heads: size.default(8),
  num_key_value_heads: size.default(4),
  head_dim: size.default(256),
  max_position_embeddings: size.default(8192),
  hidden_activation: z.string().default('gelu_pytorch_tanh'),
  tie_word_embeddings: z.boolean().default(true),
  query_pre_attn_scalar: positive.default(256),
  sliding_window: size.nullable().default(4096),
  final_logit_softcapping: positive.nullable().default(30),
  attn_logit_softcapping: positive.nullable().default(50),
  use_bidirectional_attention: z.boolean().nullish(),
});

const gemma3Schema = gemma2Schema.extend({
  vocab_size: size.default(262_208),
  max_position_embeddings: size.default(131_072),
  final_logit_softcapping: positive.nullable().default(null),
  sliding_window_pattern: size.default(6),
  rope_theta: positive.default(1_000_000),
  rope_local_base_freq: positive.default(10_000),
  rope_parameters: ropeByLayerType.nullish(),
});

interface Generation {
  /** One layer in this many sees the whole text. */
  period: number;
  headNorms: boolean;
  all?: Partial<Attention>;
  sliding?: Partial<Attention>;
}

function gemma(config: z.output<typeof gemma2Schema>, generation: Generation): Omit<Architecture, 'family'> {
  if (config.use_bidirectional_attention) throw unimplemented('use_bidirectional_attention', true);
  const sliding = layersOfType(config, 'sliding_attention', (layer) => (layer + 1) % generation.period !== 0);
  const all = { scale: config.query_pre_attn_scalar ** -0.5, ...generation.all };
  const local = { window: config.sliding_window ?? undefined, ...generation.sliding };
  const base = llamaStyle(
    { ...config, hidden_act: config.hidden_activation },
    {
      zeroCentredNorms: true,
      outputNorms: true,
      headNorms: generation.headNorms,
      mixer: (plain, layer) => ({ ...plain, ...all, ...(sliding[layer] && local) }),
    },
  );
  return {
    ...base,
    embedding: { ...base.embedding, scale: Math.sqrt(config.hidden_size) },
    head: { ...base.head, softCap: config.final_logit_softcapping ?? undefined },
  };
}

export const gemma2: ModelFamily = {
  name: 'Gemma 2',
  types: ['gemma2'],
  describe(json) {
    const config = parseConfig(gemma2Schema, json);
    const softCap = config.attn_logit_softcapping ?? undefined;
    return gemma(config, { period: 2, headNorms: false, all: { softCap } });
  },
};

export const gemma3: ModelFamily = {
  name: 'Gemma 3',
  types: ['gemma3', 'gemma3_text'],
  describe(json) {
    const { rope_parameters: byType, rope_scaling: scaling, ...config } = parseConfig(gemma3Schema, json);
    const full = { ...byType?.full_attention, ...scaling };
    if (scaling?.type !== undefined && scaling.type !== full.rope_type) {
      throw new InputError(
        'config.json gives rope_scaling a "type", which Transformers 4 applies to Gemma 3 and Transformers 5 ignores. Rename it to "rope_type", or remove rope_scaling.',
      );
    }
    const { rope_local_base_freq: theta, max_position_embeddings } = config;
    const rotary = rotaryOf(
      { rope_theta: theta, rope_parameters: byType?.sliding_attention, max_position_embeddings },
      config.head_dim,
    );
    return gemma(
      { ...config, rope_parameters: full, original_max_position_embeddings: undefined },
      { period: config.sliding_window_pattern, headNorms: true, sliding: { rotary } },
    );
  },
};
