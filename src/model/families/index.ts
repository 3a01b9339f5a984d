import { z } from 'zod';
import { InputError } from '../../common/errors';
import type { Architecture, ModelFamily } from './architecture';
import { parseConfig, unimplemented } from './config';
import { gemma2, gemma3 } from './gemma';
import { gptNeox } from './gpt-neox';
import { gpt2 } from './gpt2';
import { llama } from './llama';
import { mistral } from './mistral';
import { qwen2, qwen3 } from './qwen';
import { qwen35 } from './qwen3-5';

const FAMILIES: readonly ModelFamily[] = [
  gpt2,
  gptNeox,
  llama,
  mistral,
  qwen2,
  qwen3,
  qwen35,
  gemma2,
  gemma3,
];

const quantisation = z.object({ quant_method: z.string().optional() }).nullish();
const envelope = z.looseObject({
  model_type: z.string().optional(),
  quantization_config: quantisation,
  /** As MLX spells it. */
  quantization: quantisation,
  tie_word_embeddings: z.boolean().nullish(),
  /** A multimodal checkpoint nests its language model's config. */
  text_config: z.looseObject({}).nullish(),
});

const anyFamily = z.object({
  is_causal: z.boolean().nullish(),
  per_layer_config: z.looseObject({}).nullish(),
});

/** Refuses the options with which Transformers changes a model of any family. */
function checkPlainDecoder(json: unknown): void {
  const { is_causal: isCausal, per_layer_config: perLayer } = parseConfig(anyFamily, json);
  if (isCausal === false) throw unimplemented('is_causal', false);
  if (Object.keys(perLayer ?? {}).length > 0) throw unimplemented('per_layer_config', perLayer);
}

/** Reads a config.json, or refuses it by name. */
export function describeModel(json: unknown): Architecture {
  const config = parseConfig(envelope, json);
  const { model_type: type, text_config: text } = config;
  const family = FAMILIES.find(({ types }) => type !== undefined && types.includes(type));
  if (!family) {
    const cause =
      type === undefined
        ? 'config.json names no model_type'
        : `The model type ${JSON.stringify(type)} is not supported`;
    const supported = FAMILIES.map(({ name, types }) => `${name} (${types[0]})`).join(', ');
    throw new InputError(`${cause}. Choose a model of one of these families: ${supported}.`, 'select-model');
  }
  const quantised = config.quantization_config ?? config.quantization;
  if (quantised) {
    const method = quantised.quant_method ? ` with ${quantised.quant_method}` : '';
    throw new InputError(
      `This checkpoint is pre-quantised${method}. Choose the model that it was made from, and set the precision to int8 or int4.`,
      'select-model',
    );
  }
  checkPlainDecoder(text ?? config);
  const tied = config.tie_word_embeddings ? { tie_word_embeddings: true } : {};
  return { family: family.name, ...family.describe(text ? { ...text, ...tied } : json) };
}
