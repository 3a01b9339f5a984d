// What the trainer asks of a lens or an adapter, and what it gives them to work with.
import type { FitFigures } from '../formats/fit';
import type { Tensors } from '../model/runtime/matmul';

export interface Gradient {
  loss: number;
  gradients: Tensors;
}

export interface TrainingTask {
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
  finish(): Promise<{ tensors: Tensors; figures: FitFigures }>;
}
