import { BUILTIN_MODELS } from '../../model/checkpoint/builtin';
import { listLocalModels } from '../../model/checkpoint/resolve';
import { describeModel } from '../../model/families';
import * as converted from '../../model/quantisation/converted';
import type { Job } from '../job';
import type { Jobs, ModelEntry, ModelRequest } from '../protocol';
import { SUGGESTED_MODELS } from '../suggested-models';

const DEMO = 'A demo model that adds numbers. It shows nothing about real ones.';

export async function listModelsJob(_: null, { models }: Job): Promise<ModelEntry[]> {
  const local = await listLocalModels(describeModel);
  const isLocal = (id: string): boolean => local.some((model) => model.id === id);
  const all: Pick<ModelEntry, 'id' | 'bytes' | 'source' | 'fileType'>[] = [
    ...local,
    ...SUGGESTED_MODELS.filter(({ id }) => !isLocal(id)),
  ];
  return Promise.all(
    all.map(async ({ id, bytes, source, fileType }) => ({
      id,
      bytes,
      ...(source && { source }),
      ...(fileType && { fileType }),
      cached: isLocal(id),
      convertedBytes: await converted.convertedBytes(id),
      loaded: models.loaded?.id === id,
      note: BUILTIN_MODELS.includes(id) ? DEMO : SUGGESTED_MODELS.find((model) => model.id === id)?.note,
    })),
  );
}

export function loadModelJob(request: ModelRequest, job: Job): Promise<Jobs['loadModel']['result']> {
  return job.models.use(request, job, ({ info, tokenizer }) =>
    Promise.resolve({
      ...info,
      hasChatTemplate: tokenizer.hasChatTemplate,
      template: tokenizer.describeTemplate(),
    }),
  );
}

export async function unloadModelJob(_: null, job: Job): Promise<null> {
  await job.models.unload(job);
  return null;
}

export async function deleteConvertedJob({ id }: { id: string }, job: Job): Promise<null> {
  // Windows cannot delete a file that is in use.
  if (job.models.loaded?.precision !== 'fp32') await job.models.unload(job, id);
  await converted.deleteConverted(id);
  return null;
}
