import { InputError } from '../common/errors';
import { inheritedPrecision } from '../common/precision';
import { isSameRevision } from '../common/revision';
import { STAGES } from '../decoding/catalogue';
import type { StageDescription } from '../decoding/description';
import { parseSpec } from '../decoding/spec';
import { descriptionOf, type Stage } from '../decoding/stage';
import { createStrategy, type Strategy } from '../decoding/strategy';
import type { Edit } from '../formats/edits';
import { underEdits } from './edits';
import type { Job } from './job';
import type { LoadedModel } from './loaded-model';
import { openSecondModel } from './models';
import type { ModelRequest, Resources } from './protocol';

export async function describeStages(resources: Resources): Promise<StageDescription[]> {
  return [...STAGES, ...(await customStages(resources))].map(descriptionOf);
}

/**
 * Runs the work with the model and one strategy for each spec. A wrong spec is refused before any loading. A spec
 * that comes with edits runs under those, which need a request without any, and `under` has each one's model.
 */
export async function withStrategies<Result>(
  entries: readonly (string | { spec: string; edits?: readonly Edit[] })[],
  request: ModelRequest & Resources,
  job: Job,
  work: (
    open: LoadedModel,
    strategies: Strategy[],
    more: { seconds: LoadedModel[]; under: LoadedModel[] },
  ) => Promise<Result>,
): Promise<Result> {
  const stages = await customStages(request);
  const specs = entries.map((entry) =>
    typeof entry === 'string' ? { spec: entry, edits: undefined } : entry,
  );
  for (const { spec } of specs) parseSpec(spec, [...STAGES, ...stages]);

  return job.models.use(request, job, async (open) => {
    const seconds = new Map<string, LoadedModel>();
    const openModel = async (id: string): Promise<LoadedModel> => {
      const model = { ...request.model, id, precision: inheritedPrecision(id, request.model) };
      if (!seconds.has(id)) seconds.set(id, await openSecondModel({ ...request, model }, job));
      return seconds.get(id)!;
    };
    const { tokenizer, info } = open;
    const grid = request.grid && isSameRevision(request.grid.model, info) ? request.grid : undefined;
    try {
      const [strategies, under]: [Strategy[], LoadedModel[]] = [[], []];
      for (const { spec, edits } of specs) {
        under.push(await underEdits(open, edits, job));
        strategies.push(
          await createStrategy(spec, { model: under.at(-1)!.model, tokenizer, grid, stages, openModel }),
        );
      }
      return await work(open, strategies, { seconds: [...seconds.values()], under });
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
