import { InputError } from '../common/errors';
import { isSameRevision } from '../common/revision';
import { STAGES } from '../decoding/catalogue';
import type { StageDescription } from '../decoding/description';
import { parseSpec } from '../decoding/spec';
import { descriptionOf, type Stage } from '../decoding/stage';
import { createStrategy, type Strategy } from '../decoding/strategy';
import type { Job } from './job';
import type { LoadedModel } from './loaded-model';
import { openSecondModel } from './models';
import type { ModelRequest, Resources } from './protocol';

export async function describeStages(resources: Resources): Promise<StageDescription[]> {
  return [...STAGES, ...(await customStages(resources))].map(descriptionOf);
}

/** Runs the work with the model and one strategy for each spec. A wrong spec is refused before any loading. */
export async function withStrategies(
  specs: readonly string[],
  request: ModelRequest & Resources,
  job: Job,
  work: (open: LoadedModel, strategies: Strategy[], seconds: LoadedModel[]) => Promise<void>,
): Promise<void> {
  const stages = await customStages(request);
  for (const spec of specs) parseSpec(spec, [...STAGES, ...stages]);

  await job.models.use(request, job, async (open) => {
    const seconds = new Map<string, LoadedModel>();
    const openModel = async (id: string): Promise<LoadedModel> => {
      if (!seconds.has(id))
        seconds.set(id, await openSecondModel({ ...request, model: { ...request.model, id } }, job));
      return seconds.get(id)!;
    };
    const { model, tokenizer, info } = open;
    const grid = request.grid && isSameRevision(request.grid.model, info) ? request.grid : undefined;
    try {
      const strategies: Strategy[] = [];
      for (const spec of specs)
        strategies.push(await createStrategy(spec, { model, tokenizer, grid, stages, openModel }));
      await work(open, strategies, [...seconds.values()]);
    } catch (error) {
      // Another model's grid is a fault only for a strategy that needs one.
      if (grid || !request.grid || !(error instanceof InputError) || error.remedy !== 'calibrate')
        throw error;
      const { id, revision } = request.grid.model;
      const fault = `The calibration grid is for ${id} at revision ${revision.slice(0, 7)}`;
      throw new InputError(`${fault}. Calibrate ${info.id} as it is now.`, 'calibrate');
    } finally {
      for (const second of seconds.values()) await second.dispose();
    }
  });
}

async function customStages({ stageFiles = [] }: Resources): Promise<Stage[]> {
  return stageFiles.length === 0 ? [] : (await import('./plugins/load-stages')).loadStages(stageFiles);
}
