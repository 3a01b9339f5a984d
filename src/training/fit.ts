// One fit, from its texts to its folder.
import { join } from 'node:path';
import type { ProgressOptions } from '../common/progress';
import type { ModelAndTokenizer } from '../decoding/language-model';
import { withLock } from '../files/lock';
import type { Fit } from '../formats/fit';
import type { AdapterSettings, FitProgress, LensSettings } from '../formats/fit-settings';
import type { ModelInfo } from '../formats/trace';
import type { Checkpoint } from '../model/checkpoint/checkpoint';
import { openMatMul } from '../model/runtime/matmul';
import { weightCount } from '../model/runtime/memory';
import { threadsFor, type Provider, type SessionOptions } from '../model/runtime/session';
import { openSource } from '../model/source';
import { emptyMoments } from './adam';
import { adapterTask, checkAdapter } from './adapter/task';
import type { TrainingContext } from './context';
import { openDifferentiableHead } from './differentiable-head';
import * as files from './folder';
import { lensTask } from './lens/task';
import { train, type TrainerState } from './trainer';

export interface FrozenModel extends ModelAndTokenizer {
  checkpoint: Checkpoint;
  info: ModelInfo;
}

export interface FitCallbacks extends ProgressOptions {
  report(progress: FitProgress): void;
}

/** Resumes the folder's fit if it is this one. Two processes never work in one folder. */
export async function runFit(
  fit: Fit,
  folder: string,
  texts: TrainingContext['texts'],
  { model, tokenizer, checkpoint, info }: FrozenModel,
  callbacks: FitCallbacks,
): Promise<Fit> {
  if (fit.kind === 'adapter') checkAdapter(fit.settings as AdapterSettings, { model, tokenizer }, checkpoint);
  await files.makeFolder(folder);
  const work = async (): Promise<Fit> => {
    await files.checkFolder(folder, fit, checkpoint);
    const source = await openSource(checkpoint.base ?? checkpoint, 'fp32', callbacks);
    const opened: { dispose(): Promise<void> }[] = [];
    try {
      const threads = threadsFor(weightCount(source.architecture));
      const sessionOptions = { provider: info.device as Provider, threads };
      const matmul = await openMatMul(sessionOptions);
      opened.push(matmul);
      const differentiableHead = await openDifferentiableHead(
        source,
        sessionOptions,
        'epsilon' in fit.settings ? tokenizer.endTokens : [],
      );
      opened.push(differentiableHead);
      const context = { model, tokenizer, source, matmul, differentiableHead, texts, callbacks };
      return await fitOn(context, fit, folder, sessionOptions, callbacks);
    } finally {
      for (const resource of opened) await resource.dispose();
      source.close();
    }
  };
  return withLock(join(folder, '.fit'), work, callbacks);
}

async function fitOn(
  context: TrainingContext,
  fit: Fit,
  folder: string,
  sessionOptions: SessionOptions,
  callbacks: FitCallbacks,
): Promise<Fit> {
  const { steps, learningRate } = fit.settings;
  const [started, usage] = [performance.now(), process.cpuUsage()];
  const task = await (fit.kind === 'lens'
    ? lensTask(context, fit.settings as LensSettings)
    : adapterTask(context, fit.settings as AdapterSettings));
  await files.writeFit(folder, fit);

  const { parameters } = task;
  const state: TrainerState = { step: 0, points: [], parameters, moments: emptyMoments(parameters) };
  const earlier = await files.restoreSnapshot(folder, state);
  const spent = (): files.Spent => {
    const { user, system } = process.cpuUsage(usage);
    return {
      seconds: Math.round((earlier?.seconds ?? 0) + (performance.now() - started) / 1e3),
      processorSeconds: Math.round((earlier?.processorSeconds ?? 0) + (user + system) / 1e6),
    };
  };
  const report = (progress: FitProgress): void => {
    callbacks.progress?.({
      message: earlier ? 'Fitting, resumed' : 'Fitting',
      done: progress.step,
      total: steps,
    });
    callbacks.report(progress);
  };
  report({ step: state.step, steps, points: [...state.points] });
  const save = async (snapshot: TrainerState): Promise<void> => {
    await context.source.guard.check();
    await files.writeSnapshot(folder, snapshot, spent());
  };
  await train(task, state, { steps, learningRate, signal: callbacks.signal, report, save });

  callbacks.progress?.({ message: 'Measuring on the held-out texts' });
  const { tensors, figures } = await task.finish();
  await context.source.guard.check();
  const { threads, provider: device } = sessionOptions;
  const finished = { ...fit, result: { figures, ...spent(), threads, device, points: state.points } };
  await files.writeResult(folder, finished, tensors);
  return finished;
}
