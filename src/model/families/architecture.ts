// A family is a description, in these terms, of the one decoder block that graph/blocks.ts builds.
// Tensors are named without their `.weight` or `.bias`, and without the checkpoint's prefix.

export interface Projection {
  name: string;
  inputs: number;
  outputs: number;
  bias: boolean;
  /** Stored as [inputs, outputs], as GPT-2 does, rather than [outputs, inputs]. */
  inputMajor?: boolean;
}

export interface Norm {
  name: string;
  kind: 'layer' | 'rms';
  size: number;
  epsilon: number;
  /** The gain is 1 + the stored weight. */
  zeroCentred?: boolean;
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
    | { query: Projection; key: Projection; value: Projection }
    /** One product gives all three: all the queries first, or query, key and value for each head in turn. */
    | { fused: Projection; perHead: boolean };
  /** Each head's query is followed by a gate on that head's output. */
  gated?: boolean;
  queryNorm?: Norm;
  keyNorm?: Norm;
  /** Layers that rotate alike share one object. */
  rotary?: Rotary;
  scale: number;
  softCap?: number;
  /** A token sees this many positions, its own included. */
  window?: number;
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

export interface FeedForward {
  activation: Activation;
  /** If present, this is activated and multiplies `up`. */
  gate?: Projection;
  up: Projection;
  down: Projection;
}

export interface Sublayer<Part> {
  before: Norm;
  part: Part;
  after?: Norm;
}

export interface Block {
  mixer: Sublayer<Attention | GatedDelta>;
  feedForward: Sublayer<FeedForward>;
  /** Both sublayers read the block's input. */
  parallel?: boolean;
}

export interface Architecture {
  family: string;
  hidden: number;
  vocabularySize: number;
  context: number;
  embedding: { tokens: string; positions?: string; scale?: number };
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

/** A projection's place in a block, by the same name in every family. */
export type ProjectionSite =
  | `attn.${'q' | 'k' | 'v' | 'qkv' | 'o'}_proj`
  | `linear_attn.${'qkv' | 'gate' | 'strength' | 'decay' | 'o'}_proj`
  | `mlp.${'gate' | 'up' | 'down'}_proj`;

/** The order is that of the matrices in a quantised copy. */
export function namedProjections({ mixer, feedForward: { part } }: Block): [ProjectionSite, Projection][] {
  const sites = {
    'mlp.gate_proj': part.gate,
    'mlp.up_proj': part.up,
    'mlp.down_proj': part.down,
    ...mixerProjections(mixer.part),
  };
  return Object.entries(sites).filter(([, found]) => found) as [ProjectionSite, Projection][];
}

function mixerProjections(mixer: Attention | GatedDelta): Partial<Record<ProjectionSite, Projection>> {
  if (mixer.kind === 'gated-delta') {
    return {
      'linear_attn.o_proj': mixer.output,
      'linear_attn.qkv_proj': mixer.input,
      'linear_attn.gate_proj': mixer.gate,
      'linear_attn.strength_proj': mixer.strength,
      'linear_attn.decay_proj': mixer.decay.step,
    };
  }
  const { inputs, output } = mixer;
  return 'fused' in inputs
    ? { 'attn.o_proj': output, 'attn.qkv_proj': inputs.fused }
    : {
        'attn.o_proj': output,
        'attn.q_proj': inputs.query,
        'attn.k_proj': inputs.key,
        'attn.v_proj': inputs.value,
      };
}

export function projectionsOf(block: Block): Projection[] {
  return namedProjections(block).map(([, found]) => found);
}
