// One fit, from its texts to its folder.
import { join } from 'node:path';
import type { ModelPair } from '../decoding/stage';
import { withLock } from '../files/lock';
import { openProducts } from '../model/adapt/products';
import type { Checkpoint, LoadHooks } from '../model/checkpoint';
import { weightCount } from '../model/memory';
import { threadsFor, type Placement, type Provider } from '../model/runtime/session';
import { openSource } from '../model/source';
import type { AdapterSettings, FitProgress, LensSettings } from '../trace/fit';
import type { Fit } from '../trace/fit-schema';
import type { ModelInfo } from '../trace/schema';
import { emptyMoments } from './adam';
import { adapterTask, checkAdapter } from './adapter/task';
import * as files from './folder';
import { lensTask } from './lens/task';
import { openReadout } from './readout';
import type { Bench } from './task';
import { train, type Snapshot } from './trainer';

export interface Frozen extends ModelPair {
  checkpoint: Checkpoint;
  info: ModelInfo;
}

export interface FitHooks extends LoadHooks {
  report(progress: FitProgress): void;
}

/** Resumes the folder's fit if it is this one. Two processes never work in one folder. */
export async function runFit(
  fit: Fit,
  folder: string,
  texts: Bench['texts'],
  { model, tokenizer, checkpoint, info }: Frozen,
  hooks: FitHooks,
): Promise<Fit> {
  if (fit.kind === 'adapter') checkAdapter(fit.settings as AdapterSettings, { model, tokenizer }, checkpoint);
  await files.makeFolder(folder);
  const work = async (): Promise<Fit> => {
    await files.checkFolder(folder, fit, checkpoint);
    const source = await openSource(checkpoint.base ?? checkpoint, 'fp32', hooks);
    const opened: { dispose(): Promise<void> }[] = [];
    try {
      const threads = threadsFor(weightCount(source.architecture));
      const placement = { provider: info.device as Provider, threads };
      const products = await openProducts(placement);
      opened.push(products);
      const readout = await openReadout(
        source,
        placement,
        'epsilon' in fit.settings ? tokenizer.endTokens : [],
      );
      opened.push(readout);
      const bench = { model, tokenizer, source, products, readout, texts, hooks };
      return await fitOn(bench, fit, folder, placement, hooks);
    } finally {
      for (const resource of opened) await resource.dispose();
      source.close();
    }
  };
  return withLock(join(folder, '.fit'), work, hooks);
}

async function fitOn(
  bench: Bench,
  fit: Fit,
  folder: string,
  placement: Placement,
  hooks: FitHooks,
): Promise<Fit> {
  const { steps, learningRate } = fit.settings;
  const [started, usage] = [performance.now(), process.cpuUsage()];
  const task = await (fit.kind === 'lens'
    ? lensTask(bench, fit.settings as LensSettings)
    : adapterTask(bench, fit.settings as AdapterSettings));
  await files.writeFit(folder, fit);

  const { parameters } = task;
  const state: Snapshot = { step: 0, points: [], parameters, moments: emptyMoments(parameters) };
  const earlier = await files.restoreSnapshot(folder, state);
  const spent = (): files.Spent => {
    const { user, system } = process.cpuUsage(usage);
    return {
      seconds: Math.round((earlier?.seconds ?? 0) + (performance.now() - started) / 1e3),
      processorSeconds: Math.round((earlier?.processorSeconds ?? 0) + (user + system) / 1e6),
    };
  };
  const report = (progress: FitProgress): void => {
    hooks.progress?.({
      message: earlier ? 'Fitting, resumed' : 'Fitting',
      done: progress.step,
      total: steps,
    });
    hooks.report(progress);
  };
  report({ step: state.step, steps, points: [...state.points] });
  const save = async (snapshot: Snapshot): Promise<void> => {
    await bench.source.guard.check();
    await files.writeSnapshot(folder, snapshot, spent());
  };
  await train(task, state, { steps, learningRate, signal: hooks.signal, report, save });

  hooks.progress?.({ message: 'Measuring on the held-out texts' });
  const { tensors, figures } = await task.finish();
  await bench.source.guard.check();
  const { threads, provider: device } = placement;
  const finished = { ...fit, result: { figures, ...spent(), threads, device, points: state.points } };
  await files.writeResult(folder, finished, tensors);
  return finished;
}
