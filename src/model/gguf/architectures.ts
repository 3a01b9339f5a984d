// For each of llama.cpp's architectures, the config that Transformers would have for the same model.
// What a file has no key for, llama.cpp fixes for the architecture, and so do these.
import type { ModelKeys } from './keys';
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
  return keys.size('block_count', undefined, MAX_LAYERS) - (keys.optional('nextn_predict_layers') ?? 0);
}

function hasTensor(keys: ModelKeys, ...names: string[]): boolean {
  return names.some((name) => keys.shapeOf(name));
}

function sizes(keys: ModelKeys) {
  const embeddings = keys.shapeOf('token_embd.weight');
  if (!embeddings) throw damagedGguf(keys.path, 'it lacks the tensor token_embd.weight');
  keys.expect('attention.causal', true);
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

/** Ollama lists a number for each layer, with 0 for linear attention. */
function keyValueHeads(keys: ModelKeys): number {
  const listed = new Set(keys.list('attention.head_count_kv', layersOf(keys))?.filter(Boolean));
  if (listed.size === 1) return [...listed][0];
  return keys.size('attention.head_count_kv', keys.size('attention.head_count'));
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

function llamaLike(keys: ModelKeys, epsilon?: number) {
  return {
    ...sizes(keys),
    num_key_value_heads: keyValueHeads(keys),
    head_dim: headSize(keys),
    rms_norm_eps: keys.number('attention.layer_norm_rms_epsilon', epsilon),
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
function experts(keys: ModelKeys): { count: number; chosen: number; inner?: number } {
  const count = keys.size('expert_count', undefined, MAX_EXPERTS);
  keys.expect('expert_weights_norm', true);
  keys.expect('expert_weights_scale', 1);
  // 1 is the softmax.
  keys.expect('expert_gating_func', 1);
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
  const valueHeads = keys.size('ssm.time_step_rank');
  if (keys.flag('ssm.v_head_reordered') === false && valueHeads !== keys.size('ssm.group_count')) {
    throw keys.unimplemented('ssm.v_head_reordered');
  }
  return {
    ...llamaLike(keys),
    layer_types: linear.map((isLinear) => (isLinear ? 'linear_attention' : 'full_attention')),
    linear_conv_kernel_dim: keys.size('ssm.conv_kernel'),
    linear_key_head_dim: keys.size('ssm.state_size'),
    linear_value_head_dim: keys.size('ssm.inner_size') / valueHeads,
    linear_num_key_heads: keys.size('ssm.group_count'),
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
function gemma(keys: ModelKeys, layersOf27B: number) {
  const config = llamaLike(keys, 1e-6);
  const is27B = config.num_hidden_layers === layersOf27B;
  return {
    ...config,
    intermediate_size: innerSize(keys),
    query_pre_attn_scalar: is27B ? config.hidden_size / config.num_attention_heads : config.head_dim,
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

/** Ollama's files name the rotary bases otherwise or not at all, and leave out the scaling of the long-context sizes. */
function gemma3(keys: ModelKeys): Config {
  const config = gemma(keys, 62);
  const [theta, localTheta] = [keys.optional('rope.global.freq_base'), keys.optional('rope.local.freq_base')];
  const isOllamas =
    [theta, localTheta, keys.optional('mm.tokens_per_image'), keys.optional('vision.block_count')].some(
      Boolean,
    ) || !keys.optional('attention.layer_norm_rms_epsilon');
  const factor = isOllamas && config.max_position_embeddings >= 131_072 ? 8 : 1;
  return {
    model_type: 'gemma3_text',
    ...config,
    ...windows(keys, 6),
    rope_parameters: {
      full_attention: wholeRope(keys, { theta: theta ?? 1_000_000, factor }),
      sliding_attention: {
        rope_type: 'default',
        rope_theta: keys.number('rope.freq_base_swa', localTheta ?? 10_000),
      },
    },
    final_logit_softcapping: keys.optional('final_logit_softcapping') || null,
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
]);
