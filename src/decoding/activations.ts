// What a query may change and read inside a model. The hook points' names follow TransformerLens.

/** `attn.z` is the heads' outputs side by side, before the output projection. The others are as wide as the stream. */
export type EditPoint = 'embed' | `blocks.${number}.${'attn.z' | 'mlp.out' | 'resid.post'}`;

/** The residual stream that the lens reads as this layer. Layer 0 is the embedding, and block 3 writes layer 4. */
export function layerHookPoint(layer: number): EditPoint {
  return layer === 0 ? 'embed' : `blocks.${layer - 1}.resid.post`;
}

/** A change to one activation. The prefix cache tells edits apart by identity, so make each once and keep it. */
export interface ActivationEdit {
  at: EditPoint;
  /** The half-open range of positions that it holds for. */
  start: number;
  end: number;
  /** Whether `values` replace the activation's own or are added to them, from its element `offset` on. */
  mode: 'replace' | 'add';
  offset: number;
  values: Float32Array;
}

export function editsAt(edits: readonly ActivationEdit[], position: number): ActivationEdit[] {
  return edits.filter(({ start, end }) => start <= position && position < end);
}

export interface HeadPlace {
  block: number;
  head: number;
}

/** Activations that the cache does not keep. The tokens that they are wanted for go through the blocks again. */
export type Probe =
  /** The value of an `attn.z` or an `mlp.out` at each of the prefix's last tokens. */
  | { kind: 'capture'; at: EditPoint; tokens: number }
  /** What every part added to the stream at the prefix's last token. */
  | { kind: 'writes'; head?: HeadPlace };

/** The experts that one block's router chose for one token, the router's likeliest first. */
export interface Routing {
  experts: number[];
  /** What each one's output is multiplied by. */
  weights: number[];
}

/** Where a branch's output is normed, that norm's divisor is frozen at its real value, so that the parts add up. */
export interface BlockWrites {
  /** One vector for a mixer without heads. */
  heads: Float32Array[];
  /** The output projection's bias. */
  bias: Float32Array;
  /** All that the MLP added, with any experts. */
  mlp: Float32Array;
  /** The share of `mlp` that each chosen expert wrote, in the router's order. What is left is the shared MLP's. */
  experts?: { expert: number; weight: number; write: Float32Array }[];
  /** What the block's per-layer embedding added, after the MLP. */
  perLayerInput?: Float32Array;
  /** Multiplies the whole stream at the block's end: these writes, and all that came before. */
  outputScale?: number;
  /** The stream between the attention and the MLP. A parallel block has none. */
  middle?: Float32Array;
}

/** One head wrote Σₛ attention[s] Σᵢ values[s][i] outputs[i], over the positions s up to its own. */
export interface HeadWrites {
  attention: number[];
  /** With the head's gate, if it has one. */
  values: Float32Array[];
  /** What a unit of each of the head's dimensions adds to the stream. */
  outputs: Float32Array[];
}

export interface Writes {
  blocks: BlockWrites[];
  head?: HeadWrites;
}

/** The answer to a probe of each kind. */
export interface Probed {
  captured?: Float32Array[];
  writes?: Writes;
}

export interface ModelShape {
  hidden: number;
  /** `heads` is 0 for a mixer without any, and `width` is that of `attn.z`. A mixture has a number of `experts`. */
  blocks: readonly { heads: number; width: number; experts?: number }[];
}

/** The parts of a model, and how its last state becomes a logit. */
export interface ModelParts extends ModelShape {
  /** A token's row of the LM head, or without an id the mean of all its rows. */
  unembedding(id?: number): Float32Array;
  /** The final norm's bias, if it has one. */
  finalBias?: Float32Array;
  /** What the final norm makes of a part of `state`, without its bias and with its divisor frozen at `state`'s. */
  frozenFinalNorm(state: Float32Array): (part: Float32Array) => Float32Array;
  /** A logit as the model gives it out, after any soft cap. */
  softCap(logit: number): number;
}
