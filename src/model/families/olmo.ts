import type { z } from 'zod';
import { InputError } from '../../common/errors';
import type { Architecture, Attention, ModelFamily, Norm } from './architecture';
import { layersOfType, parseConfig, positive, size } from './config';
import { headSizeOf, llamaSchema, llamaStyle, rmsNorm } from './llama-style';
import { ropeByLayerType, ropeParameters, rotaryOf } from './rotary';

const olmo2Schema = llamaSchema.extend({
  vocab_size: size.default(50304),
  rms_norm_eps: positive.default(1e-5),
});

/** A sublayer reads the stream as it is, and its output is normed. Queries and keys are normed across heads. */
function olmo(
  config: z.output<typeof olmo2Schema>,
  ofLayer?: (layer: number) => Partial<Attention>,
): Omit<Architecture, 'family'> {
  const base = llamaStyle(config, {
    outputNorms: true,
    mixer(plain, layer) {
      const across = (name: string, heads: number): Norm =>
        rmsNorm(`layers.${layer}.self_attn.${name}`, heads * plain.headSize, config.rms_norm_eps);
      return {
        ...plain,
        queryNorm: across('q_norm', plain.heads),
        keyNorm: across('k_norm', plain.keyValueHeads),
        ...ofLayer?.(layer),
      };
    },
  });
  const blocks = base.blocks.map(({ mixer, feedForward }) => ({
    mixer: { ...mixer, before: undefined },
    feedForward: { ...feedForward, before: undefined },
  }));
  return { ...base, blocks };
}

export const olmo2: ModelFamily = {
  name: 'OLMo 2',
  types: ['olmo2'],
  describe: (json) => olmo(parseConfig(olmo2Schema, json)),
};

const OLMO3_THETA = 500_000;

const olmo3Schema = olmo2Schema.extend({
  sliding_window: size.nullable().default(4096),
  rope_theta: positive.default(OLMO3_THETA),
  rope_parameters: ropeParameters.extend(ropeByLayerType.shape).nullish(),
});

/** Transformers 5 passes over some RoPE settings that earlier versions applied, so there is no one right reading. */
function checkRopeIsClear({
  rope_theta: theta,
  rope_parameters: given,
  rope_scaling: scaling,
}: z.output<typeof olmo3Schema>): void {
  const isClear =
    (theta === OLMO3_THETA || given?.sliding_attention?.rope_theta !== undefined) &&
    (given?.rope_theta ?? OLMO3_THETA) === OLMO3_THETA &&
    (given?.rope_type ?? given?.type ?? 'default') === 'default' &&
    (scaling?.type === undefined || scaling.type === scaling.rope_type);
  if (isClear) return;
  throw new InputError(
    'config.json has RoPE settings that versions of Transformers apply differently to OLMo 3. Give them as rope_parameters.full_attention and rope_parameters.sliding_attention, each with its rope_type and rope_theta.',
  );
}

export const olmo3: ModelFamily = {
  name: 'OLMo 3',
  types: ['olmo3'],
  describe(json) {
    const parsed = parseConfig(olmo3Schema, json);
    checkRopeIsClear(parsed);
    const { rope_parameters: byType, rope_scaling: scaling, ...rest } = parsed;
    const config = { ...rest, original_max_position_embeddings: undefined };
    const sliding = layersOfType(config, 'sliding_attention', (layer) => (layer + 1) % 4 !== 0);
    const local = {
      window: config.sliding_window ?? undefined,
      rotary: rotaryOf({ ...config, rope_parameters: byType?.sliding_attention }, headSizeOf(config)),
    };
    return olmo({ ...config, rope_parameters: { ...byType?.full_attention, ...scaling } }, (layer) =>
      sliding[layer] ? local : {},
    );
  },
};
