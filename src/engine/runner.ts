import type { Job } from './job';
import { analyze } from './jobs/analyze';
import { calibrate } from './jobs/calibrate';
import { generate } from './jobs/generate';
import { inspect } from './jobs/inspect';
import { deleteConverted, listModels, loadModel, planModel, unloadModel } from './jobs/models';
import { redecode } from './jobs/redecode';
import { replay } from './jobs/replay';
import { reread } from './jobs/reread';
import { Models } from './models';
import type { JobName, JobOptions, JobRunner, Jobs } from './protocol';
import { describeStages } from './strategies';

const JOBS: {
  [Name in JobName]: (request: Jobs[Name]['request'], job: Job) => Promise<Jobs[Name]['result']>;
} = {
  generate,
  analyze,
  redecode,
  reread,
  inspect,
  calibrate,
  // Imported late, so that the other jobs do not wait for the metrics' code.
  experiment: async (request, job) => (await import('./jobs/experiment')).experiment(request, job),
  experimentModels: async (request) => (await import('./jobs/experiment')).experimentModels(request),
  score: async (request, job) => (await import('./jobs/score')).score(request, job),
  replay,
  fit: async (request, job) => (await import('./jobs/fit')).fit(request, job),
  stages: describeStages,
  listModels,
  planModel,
  loadModel,
  unloadModel,
  deleteConverted,
};

/** Runs jobs in this process. */
export class Runner implements JobRunner {
  private readonly models = new Models();

  async run<Name extends JobName>(
    name: Name,
    request: Jobs[Name]['request'],
    { signal, onEvent }: JobOptions = {},
  ): Promise<Jobs[Name]['result']> {
    signal?.throwIfAborted();
    return JOBS[name](request, {
      models: this.models,
      signal,
      emit: (event) => onEvent?.({ type: 'trace', event }),
      reportFit: (fit) => onEvent?.({ type: 'fit', fit }),
      progress: (progress) => onEvent?.({ type: 'progress', progress }),
      log: (line) => onEvent?.({ type: 'log', line }),
    });
  }
}
