// Changes to a model's activations, as traces and experiments store them. This file imports no package.

/** @internal */
export const SITE_PATTERN = /^(?:(\d{1,4})\.(\d{1,4})|(mlp|attn)\.(\d{1,4}))$/;

/**
 * What to tell someone whose site is a part of a mixture's MLP, such as `expert.9.37` or `mlp.9.37`.
 * @internal
 */
export function expertSiteRefusal(site: unknown): string | undefined {
  if (typeof site !== 'string' || !/expert|shared|^mlp\.\d+\.\d/i.test(site)) return undefined;
  const block = /\d{1,4}/.exec(site)?.[0] ?? '9';
  return `a whole MLP, such as "mlp.${block}", because one expert or a shared MLP cannot be ablated alone`;
}

/** The token positions at which an edit is made. The token at position p is predicted from position p − 1. */
export interface EditPositions {
  start: number;
  /** The first position that is left alone. Default: none, so the edit holds for generated tokens too. */
  end?: number;
}

/** Replaces what a head or an MLP writes, with zero or with its mean. */
export interface Ablation {
  kind: 'ablate';
  /** A head such as `9.6`, an MLP such as `mlp.9`, or all the heads of a block, `attn.9`. Both count from 0. */
  site: string;
  /** The site's mean over the tokens of these texts, each but for its first, takes the place of zero. */
  meanOver?: readonly string[];
  /** Default: every position. */
  positions?: EditPositions;
}

/** Adds a vector to a block's output: the mean state of one set of texts minus that of another, at their last tokens. */
export interface Steering {
  kind: 'steer';
  /** From 0. */
  block: number;
  /** Multiplies the vector. A negative one steers towards the negative texts. */
  strength: number;
  /** The texts to steer towards. */
  positive: readonly string[];
  /** The texts to steer away from. */
  negative: readonly string[];
  /** As a control, adds a random vector of the same norm instead. */
  random?: boolean;
  /** Default: every position. */
  positions?: EditPositions;
  /** Measured when the edit is made: the norm of what is added, over the mean norm of the texts' states. */
  relativeNorm?: number;
}

/** A change to the model's activations that holds for one run. */
export type Edit = Ablation | Steering;

/** Steering that is tried in several ways, each in a run of its own. */
export interface SteeringSweep extends Omit<Steering, 'strength'> {
  /** Each number in a list is tried in turn. */
  strength: number | readonly number[];
  /** Also tries a random vector of the same norm, at each strength. */
  control?: boolean;
}

/** An edit as it is asked for. */
export type SweptEdit = Ablation | SteeringSweep;
