import { z } from 'zod';
import { InputError } from '../../common/errors';
import {
  projection,
  type Architecture,
  type Attention,
  type Block,
  type ModelFamily,
  type Norm,
  type PerLayerEmbedding,
  type Projection,
  type Rotary,
} from './architecture';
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
import { gatedMlp, rmsNorm } from './llama-style';
import { ropeParameters, rotaryOf } from './rotary';

const DEFAULT_ROPE = {
  sliding_attention: { rope_type: 'default', rope_theta: 10_000 },
  full_attention: { rope_type: 'proportional', partial_rotary_factor: 0.25, rope_theta: 1_000_000 },
};
const layerRope = ropeParameters.extend({ rope_theta: positive }).optional();
const count = z.int().nonnegative();

const schema = z.object({
  vocab_size: size.default(262_144),
  hidden_size: size.default(2304),
  intermediate_size: size.default(9216),
  num_hidden_layers: layerCountSchema.default(30),
  num_attention_heads: size.default(8),
  num_key_value_heads: size.default(4),
  head_dim: size.default(256),
  max_position_embeddings: size.default(131_072),
  hidden_activation: z.string().default('gelu_pytorch_tanh'),
  rms_norm_eps: positive.default(1e-6),
  attention_bias: z.boolean().default(false),
  tie_word_embeddings: z.boolean().default(true),
  final_logit_softcapping: positive.nullish(),
  sliding_window: size.default(512),
  layer_types: z.array(z.string()).nullish(),
  rope_parameters: z.object({ full_attention: layerRope, sliding_attention: layerRope }).nullish(),
  rope_scaling: z.unknown().optional(),
  partial_rotary_factor: positive.max(1).optional(),
  /** With "vision", only the tokens of an image see later ones. */
  use_bidirectional_attention: z.enum(['all', 'vision']).nullish(),
  global_head_dim: size.default(512),
  num_global_key_value_heads: size.nullish(),
  /** When Transformers saves a config, it writes this in place of the last two. */
  per_layer_config: z
    .record(
      z.string().regex(/^\d+$/),
      z.looseObject({ head_dim: size.optional(), num_key_value_heads: size.optional() }),
    )
    .nullish(),
  attention_k_eq_v: z.boolean().default(false),
  num_kv_shared_layers: count.default(0),
  use_double_wide_mlp: z.boolean().default(false),
  vocab_size_per_layer_input: count.default(262_144),
  hidden_size_per_layer_input: count.default(256),
  enable_moe_block: z.boolean().default(false),
  num_experts: count.nullish(),
  top_k_experts: count.nullish(),
  moe_intermediate_size: count.nullish(),
});
type Gemma4Config = z.output<typeof schema>;

const expertsSchema = z.object({
  num_experts: expertCountSchema,
  top_k_experts: size,
  moe_intermediate_size: size,
});

function norm(config: Gemma4Config, name: string, width = config.hidden_size): Norm {
  return rmsNorm(name, width, config.rms_norm_eps);
}

/** What all layers of one type have in common. */
type AttentionShape = Pick<Attention, 'headSize' | 'keyValueHeads' | 'rotary' | 'window'>;

function headsOfLayer(
  config: Gemma4Config,
  layer: number,
  slides: boolean,
): [size: number, keyValueHeads: number] {
  const { head_dim: headSize, num_key_value_heads: keyValueHeads, per_layer_config: perLayer } = config;
  if (perLayer === undefined) {
    if (slides) return [headSize, keyValueHeads];
    return [
      config.global_head_dim,
      (config.attention_k_eq_v && config.num_global_key_value_heads) || keyValueHeads,
    ];
  }
  const own = Object.entries(perLayer ?? {}).find(([key]) => Number(key) === layer)?.[1] ?? {};
  const { head_dim: ownSize, num_key_value_heads: ownHeads, ...others } = own;
  if (Object.keys(others).length > 0) throw unimplemented(`per_layer_config.${layer}`, others);
  return [ownSize ?? headSize, ownHeads ?? keyValueHeads];
}

function rotaryOfType(config: Gemma4Config, slides: boolean, headSize: number): Rotary {
  const type = slides ? 'sliding_attention' : 'full_attention';
  const parameters = (config.rope_parameters ?? DEFAULT_ROPE)[type];
  if (!parameters)
    throw new InputError(`config.json has no rope_parameters.${type}. Restore the published file.`);
  const { max_position_embeddings, partial_rotary_factor } = config;
  return rotaryOf({ rope_parameters: parameters, max_position_embeddings, partial_rotary_factor }, headSize);
}

function attentionShapes(config: Gemma4Config, sliding: boolean[]): AttentionShape[] {
  const byType = new Map<boolean, AttentionShape>();
  return sliding.map((slides, layer) => {
    const [headSize, keyValueHeads] = headsOfLayer(config, layer, slides);
    const shape = byType.get(slides) ?? {
      headSize,
      keyValueHeads,
      rotary: rotaryOfType(config, slides, headSize),
      window: slides ? config.sliding_window : undefined,
    };
    if (shape.headSize !== headSize || shape.keyValueHeads !== keyValueHeads)
      throw unimplemented('per_layer_config', config.per_layer_config);
    byType.set(slides, shape);
    return shape;
  });
}

/** The last layers have no keys and values of their own. Each reads those of the last layer of its type that has. */
function keySources(config: Gemma4Config, sliding: boolean[]): (number | undefined)[] {
  const owners = sliding.slice(0, Math.max(0, sliding.length - config.num_kv_shared_layers));
  return sliding.map((slides, layer) => {
    if (layer < owners.length) return undefined;
    if (owners.includes(slides)) return owners.lastIndexOf(slides);
    throw new InputError(
      `With num_kv_shared_layers at ${config.num_kv_shared_layers}, layer ${layer} has no earlier layer's keys to read. Choose a whole model, not a draft model that reads another's keys.`,
      'select-model',
    );
  });
}

function attention(config: Gemma4Config, at: string, shape: AttentionShape, sharedWith?: number): Attention {
  const { hidden_size: hidden, num_attention_heads: heads, attention_bias: bias } = config;
  const { headSize, keyValueHeads } = shape;
  const input = (name: string, count: number): Projection =>
    projection(`${at}.${name}`, hidden, count * headSize, bias);
  const query = input('q_proj', heads);
  const common = {
    kind: 'attention' as const,
    ...shape,
    heads,
    queryNorm: norm(config, `${at}.q_norm`, headSize),
    scale: 1,
    output: projection(`${at}.o_proj`, heads * headSize, hidden, bias),
  };
  if (sharedWith !== undefined) return { ...common, inputs: { query, sharedWith } };
  const keysAreValues = config.attention_k_eq_v && shape.window === undefined;
  return {
    ...common,
    inputs: {
      query,
      key: input('k_proj', keyValueHeads),
      value: keysAreValues ? undefined : input('v_proj', keyValueHeads),
    },
    keyNorm: norm(config, `${at}.k_norm`, headSize),
    valueNorm: { ...norm(config, `${at}.v_norm`, headSize), gain: null },
  };
}

function feedForward(config: Gemma4Config, at: string, inner: number): Block['feedForward'] {
  const { hidden_size: hidden } = config;
  const activation = activationOf('hidden_activation', config.hidden_activation);
  const dense = {
    before: norm(config, `${at}.pre_feedforward_layernorm`),
    part: gatedMlp(`${at}.mlp`, hidden, inner, activation),
  };
  const after = norm(config, `${at}.post_feedforward_layernorm`);
  if (!config.enable_moe_block) return { ...dense, after };

  const sizes = parseConfig(expertsSchema, config);
  const routed = routedExperts(
    projection(`${at}.router.proj`, hidden, sizes.num_experts),
    sizes.top_k_experts,
    (expert) => gatedMlp(`${at}.experts.${expert}`, hidden, sizes.moe_intermediate_size, activation),
  );
  const routerNorm = {
    ...norm(config, `${at}.router.norm`),
    gain: `${at}.router.scale`,
    scale: hidden ** -0.5,
  };
  return {
    before: norm(config, `${at}.pre_feedforward_layernorm_2`),
    part: {
      ...routed,
      router: { ...routed.router, norm: routerNorm },
      expertScales: `${at}.router.per_expert_scale`,
      after: norm(config, `${at}.post_feedforward_layernorm_2`),
      shared: { ...dense, after: norm(config, `${at}.post_feedforward_layernorm_1`) },
    },
    after,
  };
}

function perLayerEmbedding(config: Gemma4Config): PerLayerEmbedding | undefined {
  const { hidden_size_per_layer_input: width, vocab_size_per_layer_input: vocabularySize } = config;
  if (!width) return undefined;
  if (vocabularySize < config.vocab_size) throw unimplemented('vocab_size_per_layer_input', vocabularySize);
  return {
    tokens: 'embed_tokens_per_layer',
    vocabularySize,
    size: width,
    projection: projection(
      'per_layer_model_projection',
      config.hidden_size,
      config.num_hidden_layers * width,
    ),
    norm: norm(config, 'per_layer_projection_norm', width),
  };
}

function perLayerInput(config: Gemma4Config, at: string, width: number): Block['perLayerInput'] {
  return {
    gate: projection(`${at}.per_layer_input_gate`, config.hidden_size, width),
    activation: activationOf('hidden_activation', config.hidden_activation),
    output: projection(`${at}.per_layer_projection`, width, config.hidden_size),
    after: norm(config, `${at}.post_per_layer_input_norm`),
  };
}

function describeGemma4(config: Gemma4Config): Omit<Architecture, 'family'> {
  if (config.use_bidirectional_attention === 'all') throw unimplemented('use_bidirectional_attention', 'all');
  if (config.rope_scaling) throw unimplemented('rope_scaling', config.rope_scaling);
  // As in Transformers, the last layer sees the whole text, whatever the config says.
  const sliding = layersOfType(config, 'sliding_attention', (layer) => (layer + 1) % 6 !== 0).fill(false, -1);
  const sources = keySources(config, sliding);
  const perLayer = perLayerEmbedding(config);
  const blocks = attentionShapes(config, sliding).map((shape, layer): Block => {
    const at = `layers.${layer}`;
    const isWide = config.use_double_wide_mlp && sources[layer] !== undefined;
    return {
      mixer: {
        before: norm(config, `${at}.input_layernorm`),
        part: attention(config, `${at}.self_attn`, shape, sources[layer]),
        after: norm(config, `${at}.post_attention_layernorm`),
      },
      feedForward: feedForward(config, at, config.intermediate_size * (isWide ? 2 : 1)),
      perLayerInput: perLayer && perLayerInput(config, at, perLayer.size),
      outputScale: `${at}.layer_scalar`,
    };
  });
  return {
    hidden: config.hidden_size,
    vocabularySize: config.vocab_size,
    context: config.max_position_embeddings,
    embedding: { tokens: 'embed_tokens', scale: Math.sqrt(config.hidden_size), perLayer },
    blocks,
    finalNorm: norm(config, 'norm'),
    head: {
      name: 'lm_head',
      tied: config.tie_word_embeddings,
      softCap: config.final_logit_softcapping ?? undefined,
    },
  };
}

export const gemma4: ModelFamily = {
  name: 'Gemma 4',
  types: ['gemma4', 'gemma4_text'],
  describe: (json) => describeGemma4(parseConfig(schema, json)),
};

const unifiedSchema = schema.extend({
  max_position_embeddings: size.default(262_144),
  sliding_window: size.default(1024),
});

/** The same decoder, with other defaults, and never with per-layer embeddings or experts. */
export const gemma4Unified: ModelFamily = {
  name: 'Gemma 4 Unified',
  types: ['gemma4_unified', 'gemma4_unified_text'],
  describe: (json) =>
    describeGemma4({
      ...parseConfig(unifiedSchema, json),
      hidden_size_per_layer_input: 0,
      enable_moe_block: false,
    }),
};
