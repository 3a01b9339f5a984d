import { z } from 'zod';
import type { Rotary } from './architecture';
import { parseConfig, positive, unimplemented } from './config';

export const ropeParameters = z.looseObject({
  rope_type: z.string().optional(),
  type: z.string().optional(),
  rope_theta: positive.optional(),
  partial_rotary_factor: positive.max(1).optional(),
});
export type RopeParameters = z.output<typeof ropeParameters>;

/** Transformers 4 wrote the first four keys. Transformers 5 gathers them in the last. */
export const ropeKeys = {
  rope_theta: positive.optional(),
  partial_rotary_factor: positive.max(1).optional(),
  original_max_position_embeddings: positive.nullish(),
  rope_scaling: ropeParameters.nullish(),
  rope_parameters: ropeParameters.nullish(),
};
type RopeConfig = z.output<z.ZodObject<typeof ropeKeys>> & { max_position_embeddings: number };

/** The keys of settings that differ by the type of layer, which a family that has them takes apart first. */
const LAYER_TYPES = ['full_attention', 'sliding_attention', 'linear_attention'];

export const ropeByLayerType = z.object({
  full_attention: ropeParameters.nullish(),
  sliding_attention: ropeParameters.nullish(),
});

export function ropeParametersOf({
  rope_scaling: scaling,
  rope_parameters: parameters,
}: Pick<RopeConfig, 'rope_scaling' | 'rope_parameters'>): RopeParameters {
  return isEmpty(scaling) ? (parameters ?? {}) : scaling!;
}

function isEmpty(parameters?: RopeParameters | null): boolean {
  return Object.keys(parameters ?? {}).length === 0;
}

/**
 * Takes each setting from where Transformers takes it. Only in a family that `rotatesPart` of each head does
 * `partial_rotary_factor` count.
 */
export function rotaryOf(config: RopeConfig, headSize: number, rotatesPart = false): Rotary {
  const parameters = ropeParametersOf(config);
  if (LAYER_TYPES.some((type) => type in parameters)) throw unimplemented('rope_parameters', parameters);
  const type = parameters.rope_type ?? parameters.type ?? 'default';
  const theta = parameters.rope_theta ?? config.rope_theta ?? 10_000;
  const asked = parameters.partial_rotary_factor ?? config.partial_rotary_factor ?? 1;
  if (type === 'proportional') return proportional(theta, headSize, asked, parameters);
  if (!rotatesPart && asked < 1 && type !== 'default') throw unimplemented('partial_rotary_factor', asked);
  const share = rotatesPart ? asked : 1;
  const scaling = {
    ...parameters,
    original_max_position_embeddings:
      config.original_max_position_embeddings ??
      parameters.original_max_position_embeddings ??
      config.max_position_embeddings,
  };
  const width = Math.floor(headSize * share);
  const frequencies = Array.from({ length: width >> 1 }, (_, pair) => theta ** ((-2 * pair) / width));
  switch (type) {
    // Dynamic scaling begins beyond the published context, which we never exceed.
    case 'dynamic':
    case 'default':
      return { frequencies, amplitude: 1 };
    case 'linear': {
      const { factor } = parseConfig(z.object({ factor: positive }), parameters);
      return { frequencies: frequencies.map((frequency) => frequency / factor), amplitude: 1 };
    }
    case 'factors':
      return divided(frequencies, parameters);
    case 'llama3':
      return llama3(frequencies, scaling);
    case 'yarn':
      return yarn(frequencies, theta, scaling, config.max_position_embeddings);
    default:
      throw unimplemented('rope_type', type);
  }
}

/** The frequencies are those of a whole head, but only this share of the pairs turns. */
function proportional(theta: number, headSize: number, share: number, parameters: RopeParameters): Rotary {
  const { factor } = parseConfig(z.object({ factor: positive.default(1) }), parameters);
  const turning = Math.floor((share * headSize) / 2);
  return {
    frequencies: Array.from({ length: headSize >> 1 }, (_, pair) =>
      pair < turning ? theta ** ((-2 * pair) / headSize) / factor : 0,
    ),
    amplitude: 1,
  };
}

/** Not a type of Transformers: a GGUF file holds its scaling like this, and LongRoPE comes down to it. */
function divided(frequencies: number[], parameters: RopeParameters): Rotary {
  const { factors, attention_factor: amplitude } = parseConfig(
    z.object({
      factors: z.array(positive).length(frequencies.length),
      attention_factor: positive.default(1),
    }),
    parameters,
  );
  return { frequencies: frequencies.map((frequency, pair) => frequency / factors[pair]), amplitude };
}

/** Blends a frequency with its slowed form; `share` is clamped to [0, 1]. */
function slowed(frequency: number, factor: number, share: number): number {
  const clamped = Math.min(1, Math.max(0, share));
  return frequency * (1 - clamped + clamped / factor);
}

const llama3Schema = z.object({
  factor: positive,
  low_freq_factor: positive,
  high_freq_factor: positive,
  original_max_position_embeddings: positive,
});

/** Pairs that turn only a few times over the original context are slowed; fast ones are kept. */
function llama3(frequencies: number[], parameters: RopeParameters): Rotary {
  const scaling = parseConfig(llama3Schema, parameters);
  const { factor, low_freq_factor: few, high_freq_factor: many } = scaling;
  return {
    frequencies: frequencies.map((frequency) => {
      const turns = (scaling.original_max_position_embeddings * frequency) / (2 * Math.PI);
      return slowed(frequency, factor, (many - turns) / (many - few));
    }),
    amplitude: 1,
  };
}

const yarnSchema = z.object({
  factor: positive.nullable(),
  original_max_position_embeddings: positive,
  attention_factor: positive.nullish(),
  beta_fast: z.number().nonnegative().nullish(),
  beta_slow: z.number().nonnegative().nullish(),
  mscale: z.number().nullish(),
  mscale_all_dim: z.number().nullish(),
  truncate: z.boolean().default(true),
});

/** Peng et al., "YaRN: Efficient Context Window Extension of Large Language Models". */
function yarn(frequencies: number[], theta: number, parameters: RopeParameters, context: number): Rotary {
  const scaling = parseConfig(yarnSchema, parameters);
  const { mscale, mscale_all_dim: mscaleAll, truncate } = scaling;
  const factor = scaling.factor ?? context / scaling.original_max_position_embeddings;
  const pairTurning = (turns: number): number =>
    (frequencies.length * Math.log(scaling.original_max_position_embeddings / (2 * Math.PI * turns))) /
    Math.log(theta);
  const [fast, slow] = [pairTurning(scaling.beta_fast || 32), pairTurning(scaling.beta_slow || 1)];
  const first = Math.max(0, truncate ? Math.floor(fast) : fast);
  const last = Math.min(2 * frequencies.length - 1, truncate ? Math.ceil(slow) : slow);
  const gain = (weight: number): number => 1 + 0.1 * weight * Math.log(Math.max(1, factor));
  return {
    frequencies: frequencies.map((value, pair) =>
      slowed(value, factor, (pair - first) / (last - first || 1e-3)),
    ),
    amplitude: scaling.attention_factor ?? (mscale && mscaleAll ? gain(mscale) / gain(mscaleAll) : gain(1)),
  };
}
