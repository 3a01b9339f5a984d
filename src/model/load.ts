import type { ProgressOptions } from '../common/progress';
import type { ModelChoice, Precision } from '../common/settings';
import type { ModelInfo } from '../formats/trace';
import type { Checkpoint } from './checkpoint/checkpoint';
import { openOn, openOnBest } from './runtime/devices';
import { weightCount } from './runtime/memory';
import type { ModelRunner } from './runtime/model-runner';
import { threadsFor, type SessionOptions } from './runtime/session';
import { openSource } from './source';

export interface CheckpointModel extends ModelRunner {
  readonly info: ModelInfo;
  /** True once a pass has found that its files changed. It answers nothing more. */
  isStale(): boolean;
}

export type LoadOptions = Pick<ModelChoice, 'device' | 'precision'> & Pick<SessionOptions, 'profile'>;

/** How far a GPU's entropies may be from the CPU's, in nats. Each device rounds a quantised product its own way. */
const TOLERANCE: Record<Precision, number> = { fp32: 2e-3, fp16: 0.05, int8: 0.3, int4: 0.3, stored: 0.3 };

export async function loadCheckpoint(
  checkpoint: Checkpoint,
  { device, precision, profile }: LoadOptions,
  callbacks: ProgressOptions = {},
): Promise<CheckpointModel> {
  const { id, revision, formerRevision, demo } = checkpoint;
  if (checkpoint.adapter)
    throw new Error(`${id} is an adapter. Load the model that it was fitted on, and attach it.`);
  const source = await openSource(checkpoint, precision, callbacks);
  try {
    callbacks.signal?.throwIfAborted();
    callbacks.progress?.({ message: `Loading ${id}` });
    const base = { threads: threadsFor(weightCount(source.architecture)), profile };
    const { runner, provider } =
      device === 'auto'
        ? await openOnBest(source, base, TOLERANCE[precision], callbacks)
        : { runner: await openOn(source, { ...base, provider: device }), provider: device };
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
