// The layout and tensor names that Llama began, and that most later families vary.
import { z } from 'zod';
import {
  projection,
  type Activation,
  type Architecture,
  type Attention,
  type Block,
  type DenseMlp,
  type FeedForward,
  type GatedDelta,
  type Norm,
} from './architecture';
import { activationOf, layerCountSchema, positive, size } from './config';
import { ropeKeys, rotaryOf } from './rotary';

/** With Llama's defaults. Each family extends it with its own. */
export const llamaSchema = z.object({
  ...ropeKeys,
  vocab_size: size.default(32000),
  hidden_size: size.default(4096),
  intermediate_size: size.default(11008),
  num_hidden_layers: layerCountSchema.default(32),
  num_attention_heads: size.default(32),
  num_key_value_heads: size.nullish(),
  head_dim: size.nullish(),
  max_position_embeddings: size.default(2048),
  hidden_act: z.string().default('silu'),
  rms_norm_eps: positive.default(1e-6),
  attention_bias: z.boolean().default(false),
  tie_word_embeddings: z.boolean().default(false),
  layer_types: z.array(z.string()).nullish(),
});
export type LlamaConfig = z.output<typeof llamaSchema>;

export interface LlamaVariant {
  zeroCentredNorms?: boolean;
  /** Queries and keys are normed in each head. */
  headNorms?: boolean;
  /** Each sublayer's output is normed too. */
  outputNorms?: boolean;
  /** On queries, keys and values alone. */
  inputBias?: boolean;
  feedForwardBias?: boolean;
  gatedAttention?: boolean;
  /** `partial_rotary_factor` says how much of each head is rotated. */
  partialRotary?: boolean;
  /** A layer's mixer, given the plain attention for that layer. */
  mixer?: (attention: Attention, layer: number) => Attention | GatedDelta;
  /** A layer's MLP, given the plain one for that layer. */
  feedForward?: (mlp: DenseMlp, layer: number) => FeedForward;
}

export function rmsNorm(name: string, size: number, epsilon: number): Norm {
  return { name, kind: 'rms', size, epsilon };
}

export function gatedMlp(
  at: string,
  hidden: number,
  inner: number,
  activation: Activation,
  bias?: boolean,
): DenseMlp {
  return {
    kind: 'dense',
    activation,
    gate: projection(`${at}.gate_proj`, hidden, inner, bias),
    up: projection(`${at}.up_proj`, hidden, inner, bias),
    down: projection(`${at}.down_proj`, inner, hidden, bias),
  };
}

export function headSizeOf(config: LlamaConfig): number {
  return config.head_dim ?? Math.floor(config.hidden_size / config.num_attention_heads);
}

export function llamaStyle(config: LlamaConfig, variation: LlamaVariant): Omit<Architecture, 'family'> {
  const { hidden_size: hidden, intermediate_size: inner, num_attention_heads: heads } = config;
  const { headNorms, outputNorms, feedForwardBias, gatedAttention: gated } = variation;
  const keyValueHeads = config.num_key_value_heads ?? heads;
  const headSize = headSizeOf(config);
  const rotary = rotaryOf(config, headSize, variation.partialRotary);
  const inputBias = variation.inputBias ?? config.attention_bias;
  const activation = activationOf('the activation', config.hidden_act);

  const norm = (name: string, width = hidden): Norm => ({
    ...rmsNorm(name, width, config.rms_norm_eps),
    zeroCentred: variation.zeroCentredNorms,
  });

  const attention = (at: string): Attention => ({
    kind: 'attention',
    heads,
    keyValueHeads,
    headSize,
    inputs: {
      query: projection(`${at}.q_proj`, hidden, heads * headSize * (gated ? 2 : 1), inputBias),
      key: projection(`${at}.k_proj`, hidden, keyValueHeads * headSize, inputBias),
      value: projection(`${at}.v_proj`, hidden, keyValueHeads * headSize, inputBias),
    },
    gated,
    queryNorm: headNorms ? norm(`${at}.q_norm`, headSize) : undefined,
    keyNorm: headNorms ? norm(`${at}.k_norm`, headSize) : undefined,
    rotary,
    scale: headSize ** -0.5,
    output: projection(`${at}.o_proj`, heads * headSize, hidden, config.attention_bias),
  });

  const block = (layer: number): Block => {
    const at = `layers.${layer}`;
    const plain = attention(`${at}.self_attn`);
    const mlp = gatedMlp(`${at}.mlp`, hidden, inner, activation, feedForwardBias);
    const afterAttention = norm(`${at}.post_attention_layernorm`);
    return {
      mixer: {
        before: norm(`${at}.input_layernorm`),
        part: variation.mixer?.(plain, layer) ?? plain,
        after: outputNorms ? afterAttention : undefined,
      },
      feedForward: {
        before: outputNorms ? norm(`${at}.pre_feedforward_layernorm`) : afterAttention,
        part: variation.feedForward?.(mlp, layer) ?? mlp,
        after: outputNorms ? norm(`${at}.post_feedforward_layernorm`) : undefined,
      },
    };
  };

  return {
    hidden,
    vocabularySize: config.vocab_size,
    context: config.max_position_embeddings,
    embedding: { tokens: 'embed_tokens' },
    blocks: Array.from({ length: config.num_hidden_layers }, (_, layer) => block(layer)),
    finalNorm: norm('norm'),
    head: { name: 'lm_head', tied: config.tie_word_embeddings },
  };
}
