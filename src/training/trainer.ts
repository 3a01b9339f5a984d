import type { Tensors } from '../model/adapt/products';
import { InputError } from '../trace/errors';
import type { FitProgress } from '../trace/fit';
import type { Point } from '../trace/fit-schema';
import { adamStep, schedule } from './adam';
import type { Task } from './task';

/** All that a fit needs to go on from a step. */
export interface Snapshot {
  step: number;
  points: Point[];
  parameters: Tensors;
  moments: Tensors;
}

export interface Course {
  steps: number;
  learningRate: number;
  signal?: AbortSignal;
  report(progress: FitProgress): void;
  save(snapshot: Snapshot): Promise<void>;
}

/** How many times the held-out loss is measured along the way. */
const PROBES = 10;
/** The most work that a crash can cost, beyond the round under way. */
const SAVE_MS = 30_000;

/** Moves the snapshot, whose parameters are the task's, to the last step. If stopped, it saves and throws. */
export async function train(task: Task, state: Snapshot, course: Course): Promise<void> {
  const { steps, learningRate, signal } = course;
  const note = (curve: string, loss: number): void => {
    if (!Number.isFinite(loss))
      throw new InputError(
        `The loss is not finite at step ${state.step}. Fit anew with a lower learning rate.`,
      );
    const point = { curve, step: state.step, loss: Number(loss.toPrecision(6)) };
    state.points.push(point);
    course.report({ step: state.step, steps, points: [point] });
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
        await course.save(state);
        saved = performance.now();
      }
    }
  } catch (error) {
    if (signal?.aborted) await course.save(resumable);
    throw error;
  }
}
