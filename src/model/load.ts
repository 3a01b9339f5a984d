import { isRounded, ROUNDING_VERSION } from '../common/precision';
import type { ProgressOptions } from '../common/progress';
import type { ModelChoice } from '../common/settings';
import type { ModelInfo } from '../formats/trace';
import type { Checkpoint } from './checkpoint/checkpoint';
import { referenceEntropies } from './devices/half-precision';
import { openOn, openOnBest, type Opening } from './runtime/devices';
import { setHeapGrowthFor } from './runtime/heap-growth';
import { weightCount } from './runtime/memory';
import type { ModelRunner } from './runtime/model-runner';
import { threadsFor, type SessionOptions } from './runtime/session';
import { openSource } from './source';

export interface CheckpointModel extends ModelRunner {
  readonly info: ModelInfo;
  /** True once a pass has found that its files changed. It answers nothing more. */
  isStale(): boolean;
}

export type LoadOptions = Pick<ModelChoice, 'device' | 'precision'> &
  Pick<SessionOptions, 'profile'> &
  Pick<Opening, 'runTrial'>;

export async function loadCheckpoint(
  checkpoint: Checkpoint,
  { device, precision, profile, runTrial }: LoadOptions,
  callbacks: ProgressOptions = {},
): Promise<CheckpointModel> {
  const { id, revision, formerRevision, demo } = checkpoint;
  if (checkpoint.adapter)
    throw new Error(`${id} is an adapter. Load the model that it was fitted on, and attach it.`);
  const source = await openSource(checkpoint, precision, callbacks);
  try {
    callbacks.signal?.throwIfAborted();
    callbacks.progress?.({ message: `Loading ${id}` });
    const weights = weightCount(source.architecture);
    const threads = threadsFor(weights);
    setHeapGrowthFor(weights);
    const reference =
      precision === 'fp16'
        ? await referenceEntropies(checkpoint, source.architecture, threads, callbacks)
        : undefined;
    const { signal, progress, log } = callbacks;
    const opening = {
      checkpoint,
      source,
      options: { threads, profile },
      reference,
      runTrial,
      signal,
      progress,
      log,
    };
    const { runner, provider } =
      device === 'auto'
        ? await openOnBest(opening)
        : { runner: await openOn(opening, device), provider: device };
    const { layers, context, vocabularySize } = runner;
    const { family, context: published } = source.architecture;
    callbacks.log?.(`Loaded ${id} (${family}, ${layers} layers) at ${precision} on ${provider}.`);
    if (context < published)
      callbacks.log?.(`Memory limits the context to ${context} of its ${published} tokens.`);
    const fileType = await checkpoint.reader.readFileType?.();
    return {
      ...runner,
      info: {
        id,
        revision,
        ...(formerRevision && { formerRevision }),
        layers,
        precision,
        ...(fileType && { fileType }),
        ...(isRounded(precision) && { rounding: ROUNDING_VERSION }),
        device: provider,
        family,
        context,
        vocabularySize,
        ...(demo && { demo }),
      },
      isStale: () => source.guard.hasFailed(),
      dispose: () => runner.dispose().finally(() => source.close()),
    };
  } catch (error) {
    source.close();
    throw error;
  }
}
