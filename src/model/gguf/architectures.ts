// For each of llama.cpp's architectures, the config that Transformers would have for the same model.
// What a file has no key for, llama.cpp fixes for the architecture, and so do these.
import { cannotRun, type ModelKeys } from './keys';
import { damagedGguf } from './parse';
import { ropeOf, type RopeDefaults } from './rope';

type Config = Record<string, unknown>;

export interface GgufArchitecture {
  config(keys: ModelKeys): Config;
  /** The rows of each query and key head are stored so that rotary pairs are neighbours. */
  pairedRotary?: boolean;
}

const MAX_LAYERS = 1000;
const MAX_EXPERTS = 1024;
const MAX_WIDTH = 1 << 20;

/** Blocks that predict further tokens come last, and are not run. */
function layersOf(keys: ModelKeys): number {
  const blocks = keys.size('block_count', undefined, MAX_LAYERS);
  const layers = blocks - (keys.optional('nextn_predict_layers') ?? 0);
  if (hasTensor(keys, `blk.${layers - 1}.attn_norm.weight`, `blk.${layers - 1}.post_ffw_norm.weight`))
    return layers;
  throw damagedGguf(keys.path, `it lacks the tensors of the last of its ${layers} layers`);
}

function hasTensor(keys: ModelKeys, ...names: string[]): boolean {
  return names.some((name) => keys.shapeOf(name));
}

function sizes(keys: ModelKeys): Config {
  const embeddings = keys.shapeOf('token_embd.weight');
  if (!embeddings) throw damagedGguf(keys.path, 'it lacks the tensor token_embd.weight');
  keys.expect('attention.causal', true);
  // A converter copies both from a config that has both. Each family reads the one for its kind of norm.
  keys.ignore('attention.layer_norm_epsilon', 'attention.layer_norm_rms_epsilon');
  return {
    vocab_size: embeddings[0],
    hidden_size: keys.size('embedding_length'),
    num_hidden_layers: layersOf(keys),
    num_attention_heads: keys.size('attention.head_count'),
    max_position_embeddings: keys.size('context_length', undefined, 2 ** 32),
    tie_word_embeddings: !hasTensor(keys, 'output.weight'),
  };
}

function innerSize(keys: ModelKeys, name = 'feed_forward_length'): number {
  return keys.size(name, undefined, MAX_WIDTH);
}

function headSize(keys: ModelKeys): number {
  const size = keys.size(
    'attention.key_length',
    keys.size('embedding_length') / keys.size('attention.head_count'),
  );
  keys.expect('attention.value_length', size);
  return size;
}

/** A list has a number for each layer. In Ollama's, linear attention has 0. */
function keyValueHeads(keys: ModelKeys, counts: (layer: number) => boolean = () => true): number {
  const [key, heads] = ['attention.head_count_kv', keys.size('attention.head_count')];
  const listed = keys.list(key, layersOf(keys))?.filter((count, layer) => count && counts(layer));
  const [count, ...others] = new Set(listed ?? [keys.size(key, heads)]);
  if (others.length > 0 || heads % count !== 0) throw keys.unimplemented(key);
  return count;
}

function wholeRope(keys: ModelKeys, defaults?: RopeDefaults): Config {
  keys.expect('rope.dimension_count', headSize(keys));
  return ropeOf(keys, headSize(keys), defaults);
}

function partialRope(keys: ModelKeys): Config {
  const size = headSize(keys);
  const width = keys.size('rope.dimension_count', size, size);
  // The width is this share of a head, rounded down, so the share must not fall short.
  return { ...ropeOf(keys, width), partial_rotary_factor: Math.min(1, (width + 1e-9) / size) };
}

function llamaLike(keys: ModelKeys): Config {
  return {
    ...sizes(keys),
    num_key_value_heads: keyValueHeads(keys),
    head_dim: headSize(keys),
    rms_norm_eps: keys.number('attention.layer_norm_rms_epsilon'),
    attention_bias: hasTensor(keys, 'blk.0.attn_output.bias'),
  };
}

function dense(keys: ModelKeys, rope?: RopeDefaults): Config {
  return {
    ...llamaLike(keys),
    intermediate_size: innerSize(keys),
    mlp_bias: hasTensor(keys, 'blk.0.ffn_up.bias'),
    rope_parameters: wholeRope(keys, rope),
  };
}

/** One layer in each `period` attends to the whole text, unless the file says otherwise. */
function slidingLayers(keys: ModelKeys, period: number): boolean[] {
  const [key, length] = ['attention.sliding_window_pattern', layersOf(keys)];
  const listed = keys.list(key, length);
  if (listed) return listed.map(Boolean);
  const every = keys.optional(key) ?? period;
  return Array.from({ length }, (_, layer) => every === 0 || (layer + 1) % every !== 0);
}

function windows(keys: ModelKeys, period: number, fallback?: number): Config {
  const window = keys.optional('attention.sliding_window') ?? fallback;
  const types = slidingLayers(keys, period).map((slides) =>
    slides && window ? 'sliding_attention' : 'full_attention',
  );
  return { sliding_window: window || null, layer_types: types };
}

/** The width is taken from a tensor, because older files have no key for it. */
function experts(keys: ModelKeys): { count: number; chosen: number; inner: number } {
  const count = keys.size('expert_count', undefined, MAX_EXPERTS);
  for (const key of ['expert_weights_norm', 'norm_top_k_prob']) keys.expect(key, true);
  // For each of these, 0 is unset and 1 changes nothing: no scale, the softmax, and one group.
  for (const key of ['weights_scale', 'gating_func', 'group_count', 'group_used_count']) {
    if (keys.optional(`expert_${key}`)) keys.expect(`expert_${key}`, 1);
  }
  const inner =
    keys.shapeOf('blk.0.ffn_down_exps.weight')?.[2] ?? innerSize(keys, 'expert_feed_forward_length');
  return { count, chosen: keys.size('expert_used_count', undefined, count), inner };
}

function qwenExperts(keys: ModelKeys): Config {
  const { count, chosen, inner } = experts(keys);
  return {
    num_experts: count,
    num_experts_per_tok: chosen,
    moe_intermediate_size: inner,
    norm_topk_prob: true,
  };
}

function gpt2(keys: ModelKeys): Config {
  keys.expect('attention.head_count_kv', keys.size('attention.head_count'));
  return {
    model_type: 'gpt2',
    ...sizes(keys),
    n_inner: innerSize(keys),
    layer_norm_epsilon: keys.number('attention.layer_norm_epsilon'),
  };
}

/** llama.cpp approximates its GELU by tanh. The published models, Pythia among them, ask for the exact one. */
function gptNeox(keys: ModelKeys): Config {
  keys.expect('attention.head_count_kv', keys.size('attention.head_count'));
  return {
    model_type: 'gpt_neox',
    ...sizes(keys),
    intermediate_size: innerSize(keys),
    layer_norm_eps: keys.number('attention.layer_norm_epsilon'),
    use_parallel_residual: keys.flag('use_parallel_residual') ?? true,
    rope_parameters: partialRope(keys),
  };
}

/** Mistral is stored as `llama`, usually with no word of a window. */
function llama(keys: ModelKeys): Config {
  if (keys.optional('expert_count')) throw keys.unimplemented('expert_count');
  const window = keys.optional('attention.sliding_window');
  return {
    ...dense(keys),
    ...(window ? { model_type: 'mistral', sliding_window: window } : { model_type: 'llama' }),
  };
}

function qwen3Moe(keys: ModelKeys): Config {
  return {
    model_type: 'qwen3_moe',
    ...llamaLike(keys),
    ...qwenExperts(keys),
    rope_parameters: wholeRope(keys),
  };
}

function qwen35Attention(keys: ModelKeys): Config {
  const length = layersOf(keys);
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
    ...llamaLike(keys),
    layer_types: linear.map((isLinear) => (isLinear ? 'linear_attention' : 'full_attention')),
    linear_conv_kernel_dim: keys.size('ssm.conv_kernel'),
    linear_key_head_dim: size,
    linear_value_head_dim: size,
    linear_num_key_heads: keyHeads,
    linear_num_value_heads: valueHeads,
    rope_parameters: partialRope(keys),
  };
}

function qwen35(keys: ModelKeys): Config {
  return { model_type: 'qwen3_5_text', ...qwen35Attention(keys), intermediate_size: innerSize(keys) };
}

function qwen35Moe(keys: ModelKeys): Config {
  const shared =
    keys.shapeOf('blk.0.ffn_down_shexp.weight')?.[1] ?? innerSize(keys, 'expert_shared_feed_forward_length');
  return {
    model_type: 'qwen3_5_moe_text',
    ...qwen35Attention(keys),
    ...qwenExperts(keys),
    shared_expert_intermediate_size: shared,
  };
}

/** Only the 27B models scale queries otherwise than by the head's size, and llama.cpp knows them by their depth. */
function gemma(keys: ModelKeys, layersOf27B: number): Config {
  const share = keys.size('embedding_length') / keys.size('attention.head_count');
  return {
    ...llamaLike(keys),
    intermediate_size: innerSize(keys),
    query_pre_attn_scalar: layersOf(keys) === layersOf27B ? share : headSize(keys),
  };
}

function gemma2(keys: ModelKeys): Config {
  keys.expect('rope.freq_base_swa', keys.number('rope.freq_base', 10_000));
  return {
    model_type: 'gemma2',
    ...gemma(keys, 46),
    ...windows(keys, 2, 4096),
    rope_parameters: wholeRope(keys),
    attn_logit_softcapping: keys.number('attn_logit_softcapping', 50),
    final_logit_softcapping: (keys.optional('final_logit_softcapping') ?? 30) || null,
  };
}

/** Scaling applies only to the layers that attend to the whole text. */
function ropeByLayer(keys: ModelKeys, localTheta: number, defaults?: RopeDefaults): Config {
  return {
    full_attention: wholeRope(keys, defaults),
    sliding_attention: { rope_type: 'default', rope_theta: keys.number('rope.freq_base_swa', localTheta) },
  };
}

function gemma3(keys: ModelKeys): Config {
  // Ollama's names for the two bases.
  keys.ignore('rope.global.freq_base', 'rope.local.freq_base');
  return {
    model_type: 'gemma3_text',
    ...gemma(keys, 62),
    ...windows(keys, 6),
    rope_parameters: ropeByLayer(keys, 10_000),
    final_logit_softcapping: keys.optional('final_logit_softcapping') || null,
  };
}

function gemma4Attention(keys: ModelKeys, sliding: boolean[]): Config {
  if (sliding.at(-1)) throw keys.unimplemented('attention.sliding_window_pattern');
  const firstGlobal = `blk.${sliding.indexOf(false)}`;
  const localSize = keys.size('attention.key_length_swa');
  for (const key of ['attention.value_length_swa', 'rope.dimension_count_swa']) keys.expect(key, localSize);
  const global = {
    head_dim: headSize(keys),
    num_key_value_heads: keyValueHeads(keys, (layer) => !sliding[layer]),
  };
  return {
    head_dim: localSize,
    num_key_value_heads: keyValueHeads(keys, (layer) => sliding[layer] || !sliding.includes(true)),
    per_layer_config: Object.fromEntries(
      sliding.flatMap((slides, layer) => (slides ? [] : [[layer, global]])),
    ),
    attention_k_eq_v:
      hasTensor(keys, `${firstGlobal}.attn_k.weight`) && !hasTensor(keys, `${firstGlobal}.attn_v.weight`),
    num_kv_shared_layers: keys.optional('attention.shared_kv_layers') ?? 0,
  };
}

function gemma4(keys: ModelKeys): Config {
  const widths = keys.list('feed_forward_length', layersOf(keys)) ?? [innerSize(keys)];
  const routed = keys.optional('expert_count') ? experts(keys) : undefined;
  return {
    model_type: 'gemma4_text',
    ...sizes(keys),
    ...windows(keys, 6),
    ...gemma4Attention(keys, slidingLayers(keys, 6)),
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

function gptOss(keys: ModelKeys): Config {
  // Ollama's first files alternate the two in one tensor. llama.cpp cannot read those either.
  if (hasTensor(keys, 'blk.0.ffn_gate_up_exps.weight'))
    throw cannotRun(keys.path, "has an early layout of gpt-oss's experts");
  const { count, chosen, inner } = experts(keys);
  keys.expect('rope.freq_base_swa', keys.number('rope.freq_base'));
  return {
    model_type: 'gpt_oss',
    ...llamaLike(keys),
    ...windows(keys, 2),
    rope_parameters: wholeRope(keys, { truncate: false }),
    intermediate_size: inner,
    num_local_experts: count,
    num_experts_per_tok: chosen,
  };
}

function phi3(keys: ModelKeys): Config {
  const rope = partialRope(keys);
  return {
    model_type: 'phi3',
    ...llamaLike(keys),
    intermediate_size: innerSize(keys),
    sliding_window: keys.optional('attention.sliding_window') || null,
    rope_parameters: rope,
    original_max_position_embeddings: rope.original_max_position_embeddings,
  };
}

/** OLMo 3 is stored as `olmo2` with a window. */
function olmo(keys: ModelKeys): Config {
  const defaults = { wholeAmplitude: true };
  const config = { model_type: 'olmo2', ...dense(keys, defaults), ...windows(keys, 4) };
  if (!keys.optional('attention.sliding_window')) return config;
  const rope = ropeByLayer(keys, keys.number('rope.freq_base', 10_000), defaults);
  return { ...config, model_type: 'olmo3', rope_parameters: rope };
}

/** Unless the file lists them, every fourth layer goes without RoPE. */
function smolLm3(keys: ModelKeys): Config {
  return {
    model_type: 'smollm3',
    ...dense(keys),
    no_rope_layers: keys.list('attention.rope_pattern', layersOf(keys)),
  };
}

function granite(keys: ModelKeys): Config {
  if (keys.optional('expert_count')) throw keys.unimplemented('expert_count');
  // In this architecture the key switches RoPE off.
  keys.expect('rope.scaling.finetuned', true);
  return {
    model_type: 'granite',
    ...dense(keys),
    embedding_multiplier: keys.optional('embedding_scale') || 1,
    attention_multiplier: keys.optional('attention.scale') || headSize(keys) ** -0.5,
    residual_multiplier: keys.optional('residual_scale') || 1,
    logits_scaling: keys.number('logit_scale'),
  };
}

export const GGUF_ARCHITECTURES: ReadonlyMap<string, GgufArchitecture> = new Map<string, GgufArchitecture>([
  ['gpt2', { config: gpt2 }],
  ['gptneox', { config: gptNeox }],
  ['llama', { config: llama, pairedRotary: true }],
  ['qwen2', { config: (keys) => ({ model_type: 'qwen2', ...dense(keys) }) }],
  ['qwen3', { config: (keys) => ({ model_type: 'qwen3', ...dense(keys) }) }],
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
