// What the trainer asks of a lens or an adapter, and what it gives them to work with.
import type { ModelPair } from '../decoding/stage';
import type { Products, Tensors } from '../model/adapt/products';
import type { LoadHooks } from '../model/checkpoint';
import type { Source } from '../model/source';
import type { Figures } from '../trace/fit-schema';
import type { Split } from './corpus';
import type { Readout } from './readout';

export interface Bench extends ModelPair {
  /** At fp32, whatever the model runs at. */
  source: Source;
  products: Products;
  readout: Readout;
  texts: Split<readonly string[]>;
  hooks: LoadHooks;
}

export interface Gradient {
  loss: number;
  gradients: Tensors;
}

export interface Task {
  /** The trainer changes them in place. */
  readonly parameters: Tensors;
  /** This many updates share work, so a fit resumes only at a multiple of it. */
  readonly round: number;
  /** A parameter's learning rate, as a multiple of the setting. */
  rateOf(name: string): number;
  /** Each is worked out once the one before has been applied. Steps count from 0. */
  updates(first: number, count: number): AsyncIterable<Gradient & { curve: string }>;
  /** The loss on a small, fixed part of the held-out texts. */
  probe(): Promise<number>;
  /** What is stored, and how it does on all the held-out texts. */
  finish(): Promise<{ tensors: Tensors; figures: Figures }>;
}
