// The commands that start and resume a fit.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { InputError, isAbort, messageOf } from '../../common/errors';
import type { ModelChoice } from '../../common/settings';
import { readText } from '../../files/text';
import { FIT_FILE, parseFit, type Fit } from '../../formats/fit';
import { resolveFitSettings, type FitPlan } from '../../formats/fit-settings';
import { showTab, type App } from '../app';
import { askForFolder } from '../ask';
import { command, location, required, type Caller, type Command } from '../commands/command';
import { MODEL_ARGUMENTS, modelChoice } from '../commands/model-choice';
import { withProgress } from '../engine/progress';
import { askForPlan } from './questions';

const ARGUMENTS = {
  ...MODEL_ARGUMENTS,
  data: location,
  textColumn: z.string(),
  objective: z.string(),
  settings: z.record(z.string(), z.number()),
  output: location,
};

export function fitCommand(kind: Fit['kind']): Command {
  return command(ARGUMENTS, async (app, args, caller) => {
    const choice = modelChoice(app.settings.model, args, app.settings);
    if (caller.ask) return fit(app, await askForPlan(kind, choice.id), choice, caller);
    const { objective, textColumn, settings } = args;
    const [data, folder] = [required(args.data, 'data').fsPath, required(args.output, 'output').fsPath];
    return fit(app, { kind, objective, data, textColumn, settings, folder }, choice, caller);
  });
}

export const resumeFit = command({ folder: location }, async (app, args, caller) => {
  const folder = caller.ask
    ? await askForFolder('The folder of an unfinished fit')
    : required(args.folder, 'folder').fsPath;
  return resume(app, folder, caller);
});

export async function resume(app: App, folder: string, caller: Caller): Promise<Fit> {
  const { kind, objective, data, settings, model, precision } = await readFitIn(folder);
  const choice = modelChoice({ ...app.settings.model, id: model.id, precision }, {}, app.settings);
  return fit(
    app,
    { kind, objective, data: data.path, textColumn: data.column, settings, folder },
    choice,
    caller,
  );
}

export async function readFitIn(folder: string): Promise<Fit> {
  const path = join(folder, FIT_FILE);
  if (!existsSync(path)) throw new InputError(`${folder} has no ${FIT_FILE}. Choose the folder of a fit.`);
  return parseFit(await readText(path));
}

async function fit(app: App, plan: FitPlan, choice: ModelChoice, { ask }: Caller): Promise<Fit> {
  const { kind, folder } = plan;
  const { objective, settings } = resolveFitSettings(plan);
  return app.queue.enqueue('Fitting', async (turn) => {
    const { request } = await app.models.ready(turn, choice, ask);
    app.latestFit.show({
      kind,
      objective,
      model: choice.id,
      folder,
      status: 'running',
      step: 0,
      steps: settings.steps,
      points: [],
    });
    showTab(app, app.traces.current, 'fit');
    app.showPanel();
    try {
      const finished = await withProgress(turn, `Fitting on ${choice.id}`, (onEvent) =>
        turn.run('fit', { ...request, ...plan }, (event) =>
          event.type === 'fit' ? app.latestFit.advance(event.fit) : onEvent(event),
        ),
      );
      const result = finished.result && { ...finished.result, points: [] };
      app.latestFit.update({ status: 'finished', finished: { ...finished, result } });
      return finished;
    } catch (error) {
      const canResume = await readFitIn(folder).then(
        ({ result }) => !result,
        () => false,
      );
      app.latestFit.update({
        status: 'stopped',
        canResume,
        error: isAbort(error) ? undefined : messageOf(error),
      });
      throw error;
    }
  });
}
