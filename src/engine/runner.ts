import type { Job } from './job';
import { analyzeJob } from './jobs/analyze';
import { calibrateJob } from './jobs/calibrate';
import { attributeJob, patchJob, sourcesJob } from './jobs/causes';
import { generateJob } from './jobs/generate';
import { inspectJob } from './jobs/inspect';
import { measureJob } from './jobs/measure';
import { deleteConvertedJob, listModelsJob, loadModelJob, unloadModelJob } from './jobs/models';
import { redecodeJob } from './jobs/redecode';
import { replayJob } from './jobs/replay';
import { rereadJob } from './jobs/reread';
import { LayerQueue } from './layer-queue';
import { planModel } from './memory-check';
import { ModelLoader } from './models';
import type { JobName, JobOptions, JobRunner, Jobs } from './protocol';
import { describeStages } from './strategies';
import { TextFirst, type LensPacing } from './text-first';

const JOBS: {
  [Name in JobName]: (request: Jobs[Name]['request'], job: Job) => Promise<Jobs[Name]['result']>;
} = {
  generate: generateJob,
  analyze: analyzeJob,
  redecode: redecodeJob,
  reread: rereadJob,
  measure: measureJob,
  inspect: inspectJob,
  attribute: attributeJob,
  patch: patchJob,
  sources: sourcesJob,
  calibrate: calibrateJob,
  // Imported late, so that the other jobs do not wait for the metrics' code.
  experiment: async (request, job) => (await import('./jobs/experiment')).experimentJob(request, job),
  experimentModels: async (request) => (await import('./jobs/experiment')).experimentModelsJob(request),
  describeDataSet: async (request) => (await import('./jobs/describe')).describeDataSetJob(request),
  describeMetrics: async () => (await import('./jobs/describe')).describeMetricsJob(),
  score: async (request, job) => (await import('./jobs/score')).scoreJob(request, job),
  forks: async (request, job) => (await import('./jobs/forks')).forksJob(request, job),
  replay: replayJob,
  fit: async (request, job) => (await import('./jobs/fit')).fitJob(request, job),
  stages: describeStages,
  listModels: listModelsJob,
  planModel,
  hasChatTemplate: async (request, job) => (await import('./jobs/describe')).hasChatTemplateJob(request, job),
  loadModel: loadModelJob,
  unloadModel: unloadModelJob,
  deleteConverted: deleteConvertedJob,
  checkDevices: async (request, job) => (await import('./jobs/devices')).checkDevicesJob(request, job),
  timeProduct: async (request) => (await import('../model/devices/trials')).TRIALS.timeProduct(request),
  probeDevice: async (request) => (await import('../model/devices/trials')).TRIALS.probeDevice(request),
  profileDevice: async (request) => (await import('../model/devices/trials')).TRIALS.profileDevice(request),
  cudaStatus: async () => (await import('../model/devices/cuda-setup')).cudaStatus(),
  setUpCuda: async (_, job) => (await import('../model/devices/cuda-setup')).setUpCuda(job),
  removeCuda: async (_, job) => (await import('../model/devices/cuda-setup')).removeCuda(job),
};

/** Runs jobs in this process. */
export class Runner implements JobRunner {
  private readonly textFirst: TextFirst;
  private readonly models = new ModelLoader((waiting) => this.textFirst.hurry(waiting));

  constructor(pacing?: LensPacing) {
    this.textFirst = new TextFirst(pacing);
  }

  async run<Name extends JobName>(
    name: Name,
    request: Jobs[Name]['request'],
    { signal, onEvent, inView }: JobOptions = {},
  ): Promise<Jobs[Name]['result']> {
    signal?.throwIfAborted();
    const { models, textFirst } = this;
    const progress: Job['progress'] = (progress) => onEvent?.({ type: 'progress', progress });
    const layerQueue = new LayerQueue(textFirst, { signal, inView, progress });
    try {
      return await JOBS[name](request, {
        models,
        signal,
        inView,
        textFirst,
        layerQueue,
        emit: (event) => onEvent?.({ type: 'trace', event }),
        reportFit: (fit) => onEvent?.({ type: 'fit', fit }),
        reportForks: (forks) => onEvent?.({ type: 'forks', forks }),
        progress,
        log: (line) => onEvent?.({ type: 'log', line }),
      });
    } finally {
      layerQueue.close();
    }
  }
}
