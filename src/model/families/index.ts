import { z } from 'zod';
import { InputError } from '../../common/errors';
import type { Architecture, ModelFamily } from './architecture';
import { parseConfig, unimplemented } from './config';
import { gemma2, gemma3 } from './gemma';
import { gemma4, gemma4Unified } from './gemma4';
import { gptNeox } from './gpt-neox';
import { gptOss } from './gpt-oss';
import { gpt2 } from './gpt2';
import { granite } from './granite';
import { llama } from './llama';
import { mistral } from './mistral';
import { olmo2, olmo3 } from './olmo';
import { phi3 } from './phi3';
import { qwen2, qwen3, qwen3Moe } from './qwen';
import { qwen35, qwen35Moe } from './qwen3-5';
import { smolLm3 } from './smollm3';

const FAMILIES: readonly ModelFamily[] = [
  gpt2,
  gptNeox,
  llama,
  mistral,
  qwen2,
  qwen3,
  qwen3Moe,
  qwen35,
  qwen35Moe,
  gemma2,
  gemma3,
  gemma4,
  gemma4Unified,
  gptOss,
  phi3,
  olmo2,
  olmo3,
  smolLm3,
  granite,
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
function checkPlainDecoder(json: unknown, family: ModelFamily): void {
  const { is_causal: isCausal, per_layer_config: perLayer } = parseConfig(anyFamily, json);
  if (isCausal === false) throw unimplemented('is_causal', false);
  if (family === gemma4 || family === gemma4Unified) return;
  if (Object.keys(perLayer ?? {}).length > 0) throw unimplemented('per_layer_config', perLayer);
}

/** Reads a config.json, or refuses it by name. */
export function describeModel(json: unknown): Architecture {
  const config = parseConfig(envelope, json);
  const { model_type: type, text_config: text } = config;
  const family = FAMILIES.find(({ types }) => type !== undefined && types.includes(type));
  if (type !== undefined && /^qwen4(_|$)/.test(type)) {
    throw new InputError(
      'Qwen4 is not supported: it has four residual streams and no plain final norm, so the logit lens has no single state to read. Choose another model, such as Qwen3.5.',
      'select-model',
    );
  }
  if (!family) {
    const cause =
      type === undefined
        ? 'config.json names no model_type'
        : `The model type ${JSON.stringify(type)} is not supported`;
    const supported = FAMILIES.map(({ name, types }) => `${name} (${types[0]})`).join(', ');
    throw new InputError(`${cause}. Choose a model of one of these families: ${supported}.`, 'select-model');
  }
  const quantised = config.quantization_config ?? config.quantization;
  if (quantised && !(family === gptOss && quantised.quant_method === 'mxfp4')) {
    const method = quantised.quant_method ? ` with ${quantised.quant_method}` : '';
    throw new InputError(
      `This checkpoint is pre-quantised${method}. Choose the model that it was made from, and set the precision to int8 or int4.`,
      'select-model',
    );
  }
  checkPlainDecoder(text ?? config, family);
  const tied = config.tie_word_embeddings ? { tie_word_embeddings: true } : {};
  return { family: family.name, ...family.describe(text ? { ...text, ...tied } : json) };
}
