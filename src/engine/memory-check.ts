// What a model would take, found before its weights are fetched or converted.
import { InputError } from '../common/errors';
import type { ProgressOptions } from '../common/progress';
import { planCheckpoint } from '../model/checkpoint/resolve';
import { readMemoryFacts, roomFor, suitablePrecisions, type MemoryFacts } from '../model/devices/room';
import { describeModel } from '../model/families';
import { estimateMemory, leastMemory } from '../model/runtime/memory';
import { describeShortage, LOAD_ANYWAY } from './memory-advice';
import type { ModelPlan, ModelRequest } from './protocol';

export async function planModel(request: ModelRequest, callbacks: ProgressOptions): Promise<ModelPlan> {
  return (await survey(request, callbacks, await readMemoryFacts(request.model.device))).plan;
}

/**
 * Refuses only a model whose weights alone exceed all that the process could get, so never one that would have run.
 * With `beside`, the models that are loaded stay.
 */
export async function refuseIfTooLarge(
  request: ModelRequest,
  callbacks: ProgressOptions,
  { beside = false, facts }: { beside?: boolean; facts?: MemoryFacts } = {},
): Promise<void> {
  if (/^(1|on|yes|true)$/i.test(process.env[LOAD_ANYWAY] ?? '')) return;
  const { model } = request;
  facts ??= await readMemoryFacts(model.device);
  const { plan, leastBytes } = await survey(request, callbacks, facts);
  const { bytes, limitedBy } = roomFor(model.device, facts, beside ? 'beside' : 'most');
  if (leastBytes <= bytes) return;
  const { fault, remedy } = describeShortage({ ...plan, availableBytes: bytes, limitedBy }, model);
  const wayOut = remedy ? `${remedy}: use that precision` : 'No precision would fit: use a smaller model';
  throw new InputError(`${fault} ${wayOut}, or set ${LOAD_ANYWAY}=1 to try all the same.`, 'select-model');
}

async function survey(
  { model: { id, device, precision }, hubToken }: ModelRequest,
  callbacks: ProgressOptions,
  facts: MemoryFacts,
): Promise<{ plan: ModelPlan; leastBytes: number }> {
  const files = await planCheckpoint(id, { hubToken, checkConfig: describeModel }, callbacks);
  const architecture = describeModel(files.config);
  const { bytes, limitedBy } = roomFor(device, facts, 'free');
  return {
    plan: {
      id,
      downloadBytes: files.downloadBytes,
      memoryBytes: estimateMemory(architecture, files),
      availableBytes: bytes,
      limitedBy,
      precisions: suitablePrecisions(files.fileType, device, limitedBy),
    },
    leastBytes: leastMemory(architecture, precision, files),
  };
}
