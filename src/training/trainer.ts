import { InputError } from '../common/errors';
import type { LossPoint } from '../formats/fit';
import type { FitProgress } from '../formats/fit-settings';
import type { Tensors } from '../model/runtime/matmul';
import { adamStep, schedule } from './adam';
import type { TrainingTask } from './task';

/** All that a fit needs to go on from a step. */
export interface TrainerState {
  step: number;
  points: LossPoint[];
  parameters: Tensors;
  moments: Tensors;
}

export interface TrainerOptions {
  steps: number;
  learningRate: number;
  signal?: AbortSignal;
  report(progress: FitProgress): void;
  save(snapshot: TrainerState): Promise<void>;
}

/** How many times the held-out loss is measured along the way. */
const PROBES = 10;
/** The most work that a crash can cost, beyond the round under way. */
const SAVE_MS = 30_000;

/** Moves the snapshot, whose parameters are the task's, to the last step. If stopped, it saves and throws. */
export async function train(task: TrainingTask, state: TrainerState, options: TrainerOptions): Promise<void> {
  const { steps, learningRate, signal } = options;
  const note = (curve: string, loss: number): void => {
    if (!Number.isFinite(loss))
      throw new InputError(
        `The loss is not finite at step ${state.step}. Fit anew with a lower learning rate.`,
      );
    const point = { curve, step: state.step, loss: Number(loss.toPrecision(6)) };
    state.points.push(point);
    options.report({ step: state.step, steps, points: [point] });
  };
  const probeEvery = task.round * Math.ceil(steps / PROBES / task.round);
  const probeIfDue = async (): Promise<void> => {
    const isDue = state.step === steps || state.step % probeEvery === 0;
    if (isDue && state.points.at(-1)?.curve !== 'held-out') note('held-out', await task.probe());
  };

  let resumable = state;
  let saved = performance.now();
  try {
    for (await probeIfDue(); state.step < steps; await probeIfDue()) {
      // A round that is cut short is done again from its start.
      if (task.round > 1) resumable = structuredClone(state);
      signal?.throwIfAborted();
      for await (const update of task.updates(state.step, Math.min(task.round, steps - state.step))) {
        const rate = learningRate * schedule(++state.step, steps);
        adamStep(state, update.gradients, state.step, (name) => rate * task.rateOf(name));
        note(update.curve, update.loss);
      }
      resumable = state;
      if (state.step === steps || performance.now() - saved > SAVE_MS) {
        await options.save(state);
        saved = performance.now();
      }
    }
  } catch (error) {
    if (signal?.aborted) await options.save(resumable);
    throw error;
  }
}
