// For each of llama.cpp's architectures, the config that Transformers would have for the same model.
// What a file has no key for, llama.cpp fixes for the architecture, and so do these.
import {
  hasTensor,
  readDense,
  readExperts,
  readHeadSize,
  readInnerSize,
  readKeyValueHeads,
  readLayerCount,
  readLlamaLike,
  readPartialRope,
  readSizes,
  readSlidingLayers,
  readWholeRope,
  readWindows,
  type GgufConfig,
} from './common-keys';
import { cannotRun, type ModelKeys } from './keys';
import type { RopeDefaults } from './rope';

export interface GgufArchitecture {
  config(keys: ModelKeys): GgufConfig;
  /** The rows of each query and key head are stored so that rotary pairs are neighbours. */
  pairedRotary?: boolean;
}

function qwenExperts(keys: ModelKeys): GgufConfig {
  const { count, chosen, inner } = readExperts(keys);
  return {
    num_experts: count,
    num_experts_per_tok: chosen,
    moe_intermediate_size: inner,
    norm_topk_prob: true,
  };
}

function gpt2(keys: ModelKeys): GgufConfig {
  keys.expect('attention.head_count_kv', keys.size('attention.head_count'));
  return {
    model_type: 'gpt2',
    ...readSizes(keys),
    n_inner: readInnerSize(keys),
    layer_norm_epsilon: keys.number('attention.layer_norm_epsilon'),
  };
}

/** llama.cpp approximates its GELU by tanh. The published models, Pythia among them, ask for the exact one. */
function gptNeox(keys: ModelKeys): GgufConfig {
  keys.expect('attention.head_count_kv', keys.size('attention.head_count'));
  return {
    model_type: 'gpt_neox',
    ...readSizes(keys),
    intermediate_size: readInnerSize(keys),
    layer_norm_eps: keys.number('attention.layer_norm_epsilon'),
    use_parallel_residual: keys.flag('use_parallel_residual') ?? true,
    rope_parameters: readPartialRope(keys),
  };
}

/** Mistral is stored as `llama`, usually with no word of a window. */
function llama(keys: ModelKeys): GgufConfig {
  if (keys.optional('expert_count')) throw keys.unimplemented('expert_count');
  const window = keys.optional('attention.sliding_window');
  return {
    ...readDense(keys),
    ...(window ? { model_type: 'mistral', sliding_window: window } : { model_type: 'llama' }),
  };
}

function qwen3Moe(keys: ModelKeys): GgufConfig {
  return {
    model_type: 'qwen3_moe',
    ...readLlamaLike(keys),
    ...qwenExperts(keys),
    rope_parameters: readWholeRope(keys),
  };
}

function qwen35Attention(keys: ModelKeys): GgufConfig {
  const length = readLayerCount(keys);
  const interval = keys.size('full_attention_interval', 4);
  const linear =
    keys.list('attention.recurrent_layers', length) ??
    Array.from({ length }, (_, layer) => (layer + 1) % interval);
  const [keyHeads, valueHeads] = [keys.size('ssm.group_count'), keys.size('ssm.time_step_rank')];
  const size = keys.size('ssm.state_size');
  if (valueHeads % keyHeads !== 0) throw keys.unimplemented('ssm.group_count');
  keys.expect('ssm.inner_size', size * valueHeads);
  if (valueHeads !== keyHeads) keys.expect('ssm.v_head_reordered', true);
  return {
    ...readLlamaLike(keys),
    layer_types: linear.map((isLinear) => (isLinear ? 'linear_attention' : 'full_attention')),
    linear_conv_kernel_dim: keys.size('ssm.conv_kernel'),
    linear_key_head_dim: size,
    linear_value_head_dim: size,
    linear_num_key_heads: keyHeads,
    linear_num_value_heads: valueHeads,
    rope_parameters: readPartialRope(keys),
  };
}

function qwen35(keys: ModelKeys): GgufConfig {
  return { model_type: 'qwen3_5_text', ...qwen35Attention(keys), intermediate_size: readInnerSize(keys) };
}

function qwen35Moe(keys: ModelKeys): GgufConfig {
  const shared =
    keys.shapeOf('blk.0.ffn_down_shexp.weight')?.[1] ??
    readInnerSize(keys, 'expert_shared_feed_forward_length');
  return {
    model_type: 'qwen3_5_moe_text',
    ...qwen35Attention(keys),
    ...qwenExperts(keys),
    shared_expert_intermediate_size: shared,
  };
}

/** Only the 27B models scale queries otherwise than by the head's size, and llama.cpp knows them by their depth. */
function gemma(keys: ModelKeys, layersOf27B: number): GgufConfig {
  const share = keys.size('embedding_length') / keys.size('attention.head_count');
  return {
    ...readLlamaLike(keys),
    intermediate_size: readInnerSize(keys),
    query_pre_attn_scalar: readLayerCount(keys) === layersOf27B ? share : readHeadSize(keys),
  };
}

function gemma2(keys: ModelKeys): GgufConfig {
  keys.expect('rope.freq_base_swa', keys.number('rope.freq_base', 10_000));
  return {
    model_type: 'gemma2',
    ...gemma(keys, 46),
    ...readWindows(keys, 2, 4096),
    rope_parameters: readWholeRope(keys),
    attn_logit_softcapping: keys.number('attn_logit_softcapping', 50),
    final_logit_softcapping: (keys.optional('final_logit_softcapping') ?? 30) || null,
  };
}

/** Scaling applies only to the layers that attend to the whole text. */
function ropeByLayer(keys: ModelKeys, localTheta: number, defaults?: RopeDefaults): GgufConfig {
  return {
    full_attention: readWholeRope(keys, defaults),
    sliding_attention: { rope_type: 'default', rope_theta: keys.number('rope.freq_base_swa', localTheta) },
  };
}

function gemma3(keys: ModelKeys): GgufConfig {
  // Ollama's names for the two bases.
  keys.ignore('rope.global.freq_base', 'rope.local.freq_base');
  return {
    model_type: 'gemma3_text',
    ...gemma(keys, 62),
    ...readWindows(keys, 6),
    rope_parameters: ropeByLayer(keys, 10_000),
    final_logit_softcapping: keys.optional('final_logit_softcapping') || null,
  };
}

function gemma4Attention(keys: ModelKeys, sliding: boolean[]): GgufConfig {
  if (sliding.at(-1)) throw keys.unimplemented('attention.sliding_window_pattern');
  const firstGlobal = `blk.${sliding.indexOf(false)}`;
  const localSize = keys.size('attention.key_length_swa');
  for (const key of ['attention.value_length_swa', 'rope.dimension_count_swa']) keys.expect(key, localSize);
  const global = {
    head_dim: readHeadSize(keys),
    num_key_value_heads: readKeyValueHeads(keys, (layer) => !sliding[layer]),
  };
  return {
    head_dim: localSize,
    num_key_value_heads: readKeyValueHeads(keys, (layer) => sliding[layer] || !sliding.includes(true)),
    per_layer_config: Object.fromEntries(
      sliding.flatMap((slides, layer) => (slides ? [] : [[layer, global]])),
    ),
    attention_k_eq_v:
      hasTensor(keys, `${firstGlobal}.attn_k.weight`) && !hasTensor(keys, `${firstGlobal}.attn_v.weight`),
    num_kv_shared_layers: keys.optional('attention.shared_kv_layers') ?? 0,
  };
}

function gemma4(keys: ModelKeys): GgufConfig {
  const widths = keys.list('feed_forward_length', readLayerCount(keys)) ?? [readInnerSize(keys)];
  const routed = keys.optional('expert_count') ? readExperts(keys) : undefined;
  return {
    model_type: 'gemma4_text',
    ...readSizes(keys),
    ...readWindows(keys, 6),
    ...gemma4Attention(keys, readSlidingLayers(keys, 6)),
    rms_norm_eps: keys.number('attention.layer_norm_rms_epsilon'),
    rope_parameters: ropeByLayer(keys, 10_000),
    final_logit_softcapping: (keys.optional('final_logit_softcapping') ?? 30) || null,
    intermediate_size: widths[0],
    use_double_wide_mlp: widths.at(-1) !== widths[0],
    hidden_size_per_layer_input: keys.optional('embedding_length_per_layer_input') ?? 0,
    vocab_size_per_layer_input: keys.shapeOf('per_layer_token_embd.weight')?.[0],
    enable_moe_block: routed !== undefined,
    num_experts: routed?.count,
    top_k_experts: routed?.chosen,
    moe_intermediate_size: routed?.inner,
  };
}

function gptOss(keys: ModelKeys): GgufConfig {
  // Ollama's first files alternate the two in one tensor. llama.cpp cannot read those either.
  if (hasTensor(keys, 'blk.0.ffn_gate_up_exps.weight'))
    throw cannotRun(keys.path, "has an early layout of gpt-oss's experts");
  const { count, chosen, inner } = readExperts(keys);
  keys.expect('rope.freq_base_swa', keys.number('rope.freq_base'));
  return {
    model_type: 'gpt_oss',
    ...readLlamaLike(keys),
    ...readWindows(keys, 2),
    rope_parameters: readWholeRope(keys, { truncate: false }),
    intermediate_size: inner,
    num_local_experts: count,
    num_experts_per_tok: chosen,
  };
}

function phi3(keys: ModelKeys): GgufConfig {
  const rope = readPartialRope(keys);
  return {
    model_type: 'phi3',
    ...readLlamaLike(keys),
    intermediate_size: readInnerSize(keys),
    sliding_window: keys.optional('attention.sliding_window') || null,
    rope_parameters: rope,
    original_max_position_embeddings: rope.original_max_position_embeddings,
  };
}

/** OLMo 3 is stored as `olmo2` with a window. */
function olmo(keys: ModelKeys): GgufConfig {
  const defaults = { wholeAmplitude: true };
  const config = { model_type: 'olmo2', ...readDense(keys, defaults), ...readWindows(keys, 4) };
  if (!keys.optional('attention.sliding_window')) return config;
  const rope = ropeByLayer(keys, keys.number('rope.freq_base', 10_000), defaults);
  return { ...config, model_type: 'olmo3', rope_parameters: rope };
}

/** Unless the file lists them, every fourth layer goes without RoPE. */
function smolLm3(keys: ModelKeys): GgufConfig {
  return {
    model_type: 'smollm3',
    ...readDense(keys),
    no_rope_layers: keys.list('attention.rope_pattern', readLayerCount(keys)),
  };
}

function granite(keys: ModelKeys): GgufConfig {
  if (keys.optional('expert_count')) throw keys.unimplemented('expert_count');
  // In this architecture the key switches RoPE off.
  keys.expect('rope.scaling.finetuned', true);
  return {
    model_type: 'granite',
    ...readDense(keys),
    embedding_multiplier: keys.optional('embedding_scale') || 1,
    attention_multiplier: keys.optional('attention.scale') || readHeadSize(keys) ** -0.5,
    residual_multiplier: keys.optional('residual_scale') || 1,
    logits_scaling: keys.number('logit_scale'),
  };
}

export const GGUF_ARCHITECTURES: ReadonlyMap<string, GgufArchitecture> = new Map<string, GgufArchitecture>([
  ['gpt2', { config: gpt2 }],
  ['gptneox', { config: gptNeox }],
  ['llama', { config: llama, pairedRotary: true }],
  ['qwen2', { config: (keys) => ({ model_type: 'qwen2', ...readDense(keys) }) }],
  ['qwen3', { config: (keys) => ({ model_type: 'qwen3', ...readDense(keys) }) }],
  ['qwen3moe', { config: qwen3Moe }],
  ['qwen35', { config: qwen35 }],
  ['qwen35moe', { config: qwen35Moe }],
  ['gemma2', { config: gemma2 }],
  ['gemma3', { config: gemma3 }],
  ['gemma4', { config: gemma4 }],
  ['gpt-oss', { config: gptOss }],
  ['phi3', { config: phi3 }],
  ['olmo2', { config: olmo }],
  ['smollm3', { config: smolLm3, pairedRotary: true }],
  ['granite', { config: granite, pairedRotary: true }],
]);
