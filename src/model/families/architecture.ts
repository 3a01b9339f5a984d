// A family is a description, in these terms, of the one decoder block that graph/blocks.ts builds.
// Tensors are named without their `.weight` or `.bias`, and without the checkpoint's prefix.

export interface Projection {
  name: string;
  inputs: number;
  outputs: number;
  bias: boolean;
  /** Stored as [inputs, outputs], as GPT-2 does, rather than [outputs, inputs]. */
  inputMajor?: boolean;
  /** It is small and its rounding would change much, as a router's would, so it stays at fp32 at every precision. */
  exact?: boolean;
}

export interface Norm {
  name: string;
  kind: 'layer' | 'rms';
  size: number;
  epsilon: number;
  /** The gain is 1 + the stored weight. */
  zeroCentred?: boolean;
  /** The whole name of the gain's tensor, if that is not NAME.weight. Null for a norm without one. */
  gain?: string | null;
  /** Multiplies the gain. */
  scale?: number;
}

export interface Rotary {
  /** Radians per position, one for each rotated pair. They may cover only the start of a head. */
  frequencies: readonly number[];
  /** Multiplies the cosines and sines. */
  amplitude: number;
}

export interface Attention {
  kind: 'attention';
  heads: number;
  keyValueHeads: number;
  headSize: number;
  inputs:
    /** Without `value`, the keys' projection gives the values too. */
    | { query: Projection; key: Projection; value?: Projection }
    /** It reads the keys and values of an earlier block. */
    | { query: Projection; sharedWith: number }
    /** One product gives all three: all the queries first, or query, key and value for each head in turn. */
    | { fused: Projection; perHead: boolean };
  /** Each head's query is followed by a gate on that head's output. */
  gated?: boolean;
  /** Each is over one head, or over all the heads if its size says so. */
  queryNorm?: Norm;
  keyNorm?: Norm;
  valueNorm?: Norm;
  /** Layers that rotate alike share one object. */
  rotary?: Rotary;
  scale: number;
  softCap?: number;
  /** A token sees this many positions, its own included. */
  window?: number;
  /** The whole name of a tensor with one logit for each head, which takes a share of its softmax. */
  sinks?: string;
  output: Projection;
}

/** Linear attention by the gated delta rule. */
export interface GatedDelta {
  kind: 'gated-delta';
  keyHeads: number;
  valueHeads: number;
  keySize: number;
  valueSize: number;
  /** Queries, keys and values, before the convolution. */
  input: Projection;
  convolution: { name: string; taps: number };
  /** How strongly a token overwrites the memory. */
  strength: Projection;
  /** `rate` and `bias` are whole tensor names. */
  decay: { step: Projection; rate: string; bias: string };
  gate: Projection;
  norm: Norm;
  output: Projection;
}

export type Activation = 'gelu' | 'gelu-tanh' | 'silu' | 'relu';

export interface DenseMlp {
  kind: 'dense';
  activation: Activation;
  /** If present, this is activated and multiplies `up`. With `fused`, it is the first half of `up`'s outputs. */
  gate?: Projection | 'fused';
  up: Projection;
  down: Projection;
  /** gpt-oss's SwiGLU: with g = min(gate, limit), it gives g · sigmoid(alpha · g) · (clamp(up, ±limit) + 1). */
  clamp?: { limit: number; alpha: number };
}

/** A mixture of experts. The router's softmax chooses some for each token, and weighs their outputs. */
export interface Experts {
  kind: 'experts';
  /** With a `norm`, it reads the stream through that, and not through the sublayer's. */
  router: { logits: Projection; norm?: Norm };
  /** How many experts a token takes. */
  chosen: number;
  /** The weights of the chosen ones are made to sum to 1. */
  normalise: boolean;
  /** The whole name of a tensor with one number for each expert, which then multiplies its weight. */
  expertScales?: string;
  /** All of one shape and activation. */
  experts: readonly DenseMlp[];
  /** On the weighted sum, before the shared MLP's output is added. */
  after?: Norm;
  /** An MLP that every token takes. The sigmoid of `gate` scales its output, and `before` is as the router's norm. */
  shared?: { part: DenseMlp; gate?: Projection; before?: Norm; after?: Norm };
}

export type FeedForward = DenseMlp | Experts;

export interface Sublayer<Part> {
  before?: Norm;
  part: Part;
  after?: Norm;
  /** Multiplies what it adds to the stream. */
  scale?: number;
}

export interface Block {
  mixer: Sublayer<Attention | GatedDelta>;
  feedForward: Sublayer<FeedForward>;
  /** Both sublayers read the block's input. */
  parallel?: boolean;
  /** After the MLP the stream gains after(output(activation(gate(stream)) × this block's per-layer embedding)). */
  perLayerInput?: { gate: Projection; activation: Activation; output: Projection; after: Norm };
  /** The whole name of a tensor with one number, which multiplies the stream at the block's end. */
  outputScale?: string;
}

/** Gemma 4 gives each block (norm(projection(embedding) / √hidden) + √size × its share of a row of `tokens`) / √2. */
export interface PerLayerEmbedding {
  /** A table of [vocabularySize, blocks × size]. */
  tokens: string;
  vocabularySize: number;
  size: number;
  projection: Projection;
  norm: Norm;
}

export interface Architecture {
  family: string;
  hidden: number;
  vocabularySize: number;
  context: number;
  embedding: { tokens: string; positions?: string; scale?: number; perLayer?: PerLayerEmbedding };
  blocks: Block[];
  finalNorm: Norm;
  head: { name: string; tied: boolean; softCap?: number };
}

export interface ModelFamily {
  name: string;
  /** The values of `model_type` that it answers to. */
  types: readonly string[];
  describe(config: unknown): Omit<Architecture, 'family'>;
}

export function projection(name: string, inputs: number, outputs: number, bias = false): Projection {
  return { name, inputs, outputs, bias };
}

/** Linear attention has no pattern to show, so it counts as having none. */
export function headsOf(mixer: Attention | GatedDelta): number {
  return mixer.kind === 'attention' ? mixer.heads : 0;
}
