import type { ActivationEdit, Probe, Probed, Routing } from './activations';
import type { Prefix } from './prefix';
import type { Tokenizer } from './tokenizer';

/** How many of the likeliest tokens every lens output names. */
export const TOP_COUNT = 10;

/**
 * For each layer but the last, layer 1 first: the [hidden, hidden] A and the b of h + A h + b. A Jacobian lens is one
 * too, and may lack some layers.
 */
export type TunedLens = readonly ({ weight: Float32Array; bias: Float32Array } | undefined)[];

/** Asks for the logit lens at one layer: that layer's residual state, put through the final norm and the LM head. */
export interface LensRequest {
  /** 0 is the embedding, and `layers` the model's own output. */
  layer: number;
  /** Read in place of the layer's own state. Give it with layer 0, for which no tuned lens has a map. */
  state?: Float32Array;
  /** Translates the state first, if it has a map for this layer. */
  lens?: TunedLens;
  /** Whether the final norm comes first. Default true. */
  norm?: boolean;
  /** Divides the logits, and so everything in the output. Default 1. */
  temperature?: number;
  /** Bring out the whole row of logits. */
  logits?: boolean;
  /** Find this token's exact logit and rank without bringing out the row. */
  target?: number;
}

export interface LensOutput {
  entropy: number;
  logSumExp: number;
  /** The `TOP_COUNT` likeliest tokens, likeliest first, ties to the lower id. */
  topIds: readonly number[];
  topLogits: readonly number[];
  /** Unshifted. The caller owns the array. */
  logits?: Float32Array;
  /** The lowest of `logits`. A model that gives it has checked that all are finite. */
  minLogit?: number;
  /** Of the request's target; 1 is the top, and ties share the better rank. */
  targetRank?: number;
  /** Any one token's logit, for the price of a dot product. */
  logitOf(id: number): number;
}

export interface Query {
  prefix: Prefix;
  /** May be empty: then only the blocks run. */
  lensRequests: readonly LensRequest[];
  /**
   * Indices into `lensRequests`, final layer first. The output where the entropy stops strictly falling along
   * them gets its `logits`, in the same head product.
   */
  valleyLogits?: readonly number[];
  /** Made in this order. The query shares no cached state with one that has none. */
  edits?: readonly ActivationEdit[];
  probe?: Probe;
}

export interface Prediction extends Probed {
  /** The residual stream at the prefix's last token, before any final norm. Index 0 is the embedding. */
  states: readonly Float32Array[];
  /** In a mixture of experts, each block's choice at that token, or null for a block with a dense MLP. */
  routing?: readonly (Routing | null)[];
  /** One for each lens request. */
  lensOutputs: LensOutput[];
}

/** All that decoding knows of a model. */
export interface LanguageModel {
  readonly layers: number;
  readonly vocabularySize: number;
  /** The most tokens that a prefix may hold. */
  readonly context: number;
  readonly tiedHead: boolean;
  /** What measurements look through. Strategies keep the plain lens. */
  readonly lens?: TunedLens;

  /**
   * Prefills whatever the KV cache lacks of the prefix, then runs the LM head. Calls made in one turn of the event
   * loop share their forward passes, so concurrent branches batch themselves. After an abort it rejects
   * with the signal's reason before the next pass.
   */
  predict(query: Query, signal?: AbortSignal): Promise<Prediction>;

  finalNorm(state: Float32Array): Float32Array;
}

export interface ModelAndTokenizer {
  model: LanguageModel;
  tokenizer: Tokenizer;
}

/** The same model, with these edits before any that a query names. */
export function withActivationEdits(model: LanguageModel, edits: readonly ActivationEdit[]): LanguageModel {
  if (edits.length === 0) return model;
  return {
    ...model,
    predict: (query, signal) =>
      model.predict({ ...query, edits: [...edits, ...(query.edits ?? [])] }, signal),
  };
}

/** Puts the whole prefix into the KV cache, without running the LM head. */
export async function prefill(model: LanguageModel, prefix: Prefix, signal?: AbortSignal): Promise<void> {
  await model.predict({ prefix, lensRequests: [] }, signal);
}
