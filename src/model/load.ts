import type { ModelInfo } from '../trace/schema';
import type { ModelChoice, Precision } from '../trace/settings';
import { adaptSource } from './adapt/source';
import type { Checkpoint, LoadHooks } from './checkpoint';
import { openOn, openOnBest } from './devices';
import { weightCount } from './memory';
import type { Network } from './network';
import { threadsFor, type Placement } from './runtime/session';
import { openSource } from './source';

export interface LoadedModel extends Network {
  readonly info: ModelInfo;
  /** True once a pass has found that its files changed. It answers nothing more. */
  isStale(): boolean;
}

export type LoadOptions = Pick<ModelChoice, 'device' | 'precision'> & Pick<Placement, 'profile'>;

/** How far a GPU's entropies may be from the CPU's, in nats. Each device rounds a quantised product its own way. */
const TOLERANCE: Record<Precision, number> = { fp32: 2e-3, int8: 0.3, int4: 0.3 };

export async function loadModel(
  checkpoint: Checkpoint,
  { device, precision, profile }: LoadOptions,
  hooks: LoadHooks = {},
): Promise<LoadedModel> {
  const { id, revision, formerRevision, demo } = checkpoint;
  const whole = await openSource(checkpoint.base ?? checkpoint, precision, hooks);
  const source = await adaptSource(whole, checkpoint);
  try {
    hooks.signal?.throwIfAborted();
    hooks.progress?.({ message: `Loading ${id}` });
    const base = { threads: threadsFor(weightCount(source.architecture)), profile };
    const { network, provider } =
      device === 'auto'
        ? await openOnBest(source, base, TOLERANCE[precision], hooks)
        : { network: await openOn(source, { ...base, provider: device }), provider: device };
    const { layers, context, vocabularySize } = network;
    const { family, context: published } = source.architecture;
    hooks.log?.(`Loaded ${id} (${family}, ${layers} layers) at ${precision} on ${provider}.`);
    if (context < published)
      hooks.log?.(`Memory limits the context to ${context} of its ${published} tokens.`);
    return {
      ...network,
      info: {
        id,
        revision,
        ...(formerRevision && { formerRevision }),
        layers,
        precision,
        device: provider,
        family,
        context,
        vocabularySize,
        ...(demo && { demo }),
      },
      isStale: () => source.guard.hasFailed(),
      dispose: () => network.dispose().finally(() => source.close()),
    };
  } catch (error) {
    source.close();
    throw error;
  }
}
