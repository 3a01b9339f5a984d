// The settings that several of llama.cpp's architectures spell alike, as keys of a config.json.
import type { ModelKeys } from './keys';
import { damagedGguf } from './parse';
import { ropeOf, type RopeDefaults } from './rope';

export type GgufConfig = Record<string, unknown>;

const MAX_LAYERS = 1000;
const MAX_EXPERTS = 1024;
const MAX_WIDTH = 1 << 20;

/** Blocks that predict further tokens come last, and are not run. */
export function readLayerCount(keys: ModelKeys): number {
  const blocks = keys.size('block_count', undefined, MAX_LAYERS);
  const layers = blocks - (keys.optional('nextn_predict_layers') ?? 0);
  if (hasTensor(keys, `blk.${layers - 1}.attn_norm.weight`, `blk.${layers - 1}.post_ffw_norm.weight`))
    return layers;
  throw damagedGguf(keys.path, `it lacks the tensors of the last of its ${layers} layers`);
}

export function hasTensor(keys: ModelKeys, ...names: string[]): boolean {
  return names.some((name) => keys.shapeOf(name));
}

export function readSizes(keys: ModelKeys): GgufConfig {
  const embeddings = keys.shapeOf('token_embd.weight');
  if (!embeddings) throw damagedGguf(keys.path, 'it lacks the tensor token_embd.weight');
  keys.expect('attention.causal', true);
  // A converter copies both from a config that has both. Each family reads the one for its kind of norm.
  keys.ignore('attention.layer_norm_epsilon', 'attention.layer_norm_rms_epsilon');
  return {
    vocab_size: embeddings[0],
    hidden_size: keys.size('embedding_length'),
    num_hidden_layers: readLayerCount(keys),
    num_attention_heads: keys.size('attention.head_count'),
    max_position_embeddings: keys.size('context_length', undefined, 2 ** 32),
    tie_word_embeddings: !hasTensor(keys, 'output.weight'),
  };
}

export function readInnerSize(keys: ModelKeys, name = 'feed_forward_length'): number {
  return keys.size(name, undefined, MAX_WIDTH);
}

export function readHeadSize(keys: ModelKeys): number {
  const size = keys.size(
    'attention.key_length',
    keys.size('embedding_length') / keys.size('attention.head_count'),
  );
  keys.expect('attention.value_length', size);
  return size;
}

/** A list has a number for each layer. In Ollama's, linear attention has 0. */
export function readKeyValueHeads(keys: ModelKeys, counts: (layer: number) => boolean = () => true): number {
  const [key, heads] = ['attention.head_count_kv', keys.size('attention.head_count')];
  const listed = keys.list(key, readLayerCount(keys))?.filter((count, layer) => count && counts(layer));
  const [count, ...others] = new Set(listed ?? [keys.size(key, heads)]);
  if (others.length > 0 || heads % count !== 0) throw keys.unimplemented(key);
  return count;
}

export function readWholeRope(keys: ModelKeys, defaults?: RopeDefaults): GgufConfig {
  keys.expect('rope.dimension_count', readHeadSize(keys));
  return ropeOf(keys, readHeadSize(keys), defaults);
}

export function readPartialRope(keys: ModelKeys): GgufConfig {
  const size = readHeadSize(keys);
  const width = keys.size('rope.dimension_count', size, size);
  // The width is this share of a head, rounded down, so the share must not fall short.
  return { ...ropeOf(keys, width), partial_rotary_factor: Math.min(1, (width + 1e-9) / size) };
}

export function readLlamaLike(keys: ModelKeys): GgufConfig {
  return {
    ...readSizes(keys),
    num_key_value_heads: readKeyValueHeads(keys),
    head_dim: readHeadSize(keys),
    rms_norm_eps: keys.number('attention.layer_norm_rms_epsilon'),
    attention_bias: hasTensor(keys, 'blk.0.attn_output.bias'),
  };
}

export function readDense(keys: ModelKeys, rope?: RopeDefaults): GgufConfig {
  return {
    ...readLlamaLike(keys),
    intermediate_size: readInnerSize(keys),
    mlp_bias: hasTensor(keys, 'blk.0.ffn_up.bias'),
    rope_parameters: readWholeRope(keys, rope),
  };
}

/** One layer in each `period` attends to the whole text, unless the file says otherwise. */
export function readSlidingLayers(keys: ModelKeys, period: number): boolean[] {
  const [key, length] = ['attention.sliding_window_pattern', readLayerCount(keys)];
  const listed = keys.list(key, length);
  if (listed) return listed.map(Boolean);
  const every = keys.optional(key) ?? period;
  return Array.from({ length }, (_, layer) => every === 0 || (layer + 1) % every !== 0);
}

export function readWindows(keys: ModelKeys, period: number, fallback?: number): GgufConfig {
  const window = keys.optional('attention.sliding_window') ?? fallback;
  const types = readSlidingLayers(keys, period).map((slides) =>
    slides && window ? 'sliding_attention' : 'full_attention',
  );
  return { sliding_window: window || null, layer_types: types };
}

/** The width is taken from a tensor, because older files have no key for it. */
export function readExperts(keys: ModelKeys): { count: number; chosen: number; inner: number } {
  const count = keys.size('expert_count', undefined, MAX_EXPERTS);
  for (const key of ['expert_weights_norm', 'norm_top_k_prob']) keys.expect(key, true);
  // For each of these, 0 is unset and 1 changes nothing: no scale, the softmax, and one group.
  for (const key of ['weights_scale', 'gating_func', 'group_count', 'group_used_count']) {
    if (keys.optional(`expert_${key}`)) keys.expect(`expert_${key}`, 1);
  }
  const inner =
    keys.shapeOf('blk.0.ffn_down_exps.weight')?.[2] ?? readInnerSize(keys, 'expert_feed_forward_length');
  return { count, chosen: keys.size('expert_used_count', undefined, count), inner };
}
