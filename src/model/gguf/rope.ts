// A GGUF file's rotary settings, as Transformers' `rope_parameters`.
import { cannotRun, type ModelKeys } from './keys';

export interface RopeDefaults {
  /** Whether YaRN's range of blended frequencies is rounded. Few files say. */
  truncate?: boolean;
  /** The file's attention factor, under either key, is YaRN's whole amplitude, and does not multiply the usual one. */
  wholeAmplitude?: boolean;
}

/** `width` is how much of a head is rotated. */
export function ropeOf(keys: ModelKeys, width: number, defaults: RopeDefaults = {}): Record<string, unknown> {
  if (width % 2 !== 0) throw cannotRun(keys.path, `rotates ${width} dimensions of each head`);
  const theta = { rope_theta: keys.number('rope.freq_base', 10_000) };
  const type = keys.text('rope.scaling.type') || 'linear';
  const given = keys.optional('rope.scaling.factor') ?? keys.optional('rope.scale_linear');
  const factor = (type !== 'none' && given) || 1;
  const original = keys.optional('rope.scaling.original_context_length') || keys.number('context_length');
  const amplitude = keys.optional('rope.scaling.attn_factor') || undefined;

  if (type === 'yarn') {
    // Converters fill this from either of two settings that mean different things, and llama.cpp does not read it.
    const unclear = keys.optional('rope.scaling.yarn_attn_factor');
    const usual = 1 + 0.1 * Math.log(Math.max(1, factor));
    keys.expect('rope.scaling.yarn_ext_factor', 1);
    return {
      ...theta,
      rope_type: 'yarn',
      factor,
      original_max_position_embeddings: original,
      attention_factor: defaults.wholeAmplitude ? (amplitude ?? unclear) : (amplitude ?? 1) * usual,
      beta_fast: keys.optional('rope.scaling.yarn_beta_fast'),
      beta_slow: keys.optional('rope.scaling.yarn_beta_slow'),
      truncate: keys.flag('rope.scaling.yarn_truncate') ?? defaults.truncate ?? true,
    };
  }
  if (!['none', 'linear', 'longrope'].includes(type)) throw keys.unimplemented('rope.scaling.type');

  const long = keys.factors('rope_factors_long.weight', width / 2);
  if (long) {
    keys.expect('rope.scaling.factor', 1);
    return {
      ...theta,
      rope_type: 'longrope',
      long_factor: long,
      short_factor: keys.factors('rope_factors_short.weight', width / 2),
      original_max_position_embeddings: original,
      attention_factor: amplitude ?? 1,
    };
  }
  keys.expect('rope.scaling.attn_factor', 1);
  const factors = keys.factors('rope_freqs.weight', width / 2);
  if (factors) return { ...theta, rope_type: 'factors', factors: factors.map((own) => own * factor) };
  return factor === 1 ? { ...theta, rope_type: 'default' } : { ...theta, rope_type: 'linear', factor };
}
