import * as vscode from 'vscode';
import { z } from 'zod';
import { needsStrategy, ownersOf, planMeasuring } from '../../engine/measure-plan';
import { positionsWithoutLayers } from '../../trace/missing-layers';
import { findRun, isSameReader } from '../../trace/runs';
import type { App } from '../app';
import { recordJob } from '../engine/recording';
import type { OpenTrace } from '../traces/open-trace';
import { command, resultFor, type Caller } from './command';
import { resourcesFor, tracedChoice } from './model-choice';

export const measureLayersCommand = command({ run: z.string() }, async (app, { run }, caller) => {
  const open = app.traces.requireActive();
  const isWhole = open.requireTrace().runs.every((own) => positionsWithoutLayers(own).length === 0);
  if (isWhole && caller.ask)
    void vscode.window.showInformationMessage('Every token of this trace has its layers.');
  await measureLayers(app, open, run, caller);
  return resultFor(caller, open);
});

/** Fills in the layers that a run's whole text lacks, or every run's, with the model and the lens that made each. */
export async function measureLayers(
  app: App,
  open: OpenTrace,
  run: string | undefined,
  { ask }: Caller,
): Promise<void> {
  const plans = (): ReturnType<typeof planMeasuring> => {
    const trace = open.requireTrace();
    const wanted = run === undefined ? trace.runs : ownersOf(trace, findRun(trace, run));
    return planMeasuring(
      trace,
      wanted.filter(({ id }) => !open.measuring.has(id)),
    );
  };
  for (const { reader } of plans()) {
    const isStopped = await app.queue.enqueueBeside('Measuring layers', async (turn) => {
      // Made again, because the work before this one may have changed the trace.
      const plan = plans().find((own) => isSameReader(own.reader, reader));
      if (!plan) return false;
      const choice = tracedChoice(app, reader);
      const specs = plan.runs.flatMap(({ run: own }) => (needsStrategy(own) ? [own.strategy!] : []));
      const resources = await resourcesFor(app, choice.id, specs);
      const { request } = await app.models.ready(turn, choice, ask);
      const lens = reader.lens && { folder: reader.lens.folder, steers: reader.lens.steers };
      await recordJob(app, turn, open, {
        name: 'measure',
        request: { ...request, ...resources, lens, ...plan },
      });
      return turn.signal.aborted;
    });
    if (isStopped) return;
  }
}
