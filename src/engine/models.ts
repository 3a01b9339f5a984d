import type { ProgressOptions } from '../common/progress';
import type { ModelInfo } from '../formats/trace';
import type { Checkpoint } from '../model/checkpoint/checkpoint';
import { resolveCheckpoint } from '../model/checkpoint/resolve';
import { describeModel } from '../model/families';
import { changedInUse } from '../model/revision/checkpoint';
import { underEdits } from './edits';
import { MeasurementCache, type LoadedModel } from './loaded-model';
import { refuseIfTooLarge } from './memory-check';
import { ModelSlot } from './model-slot';
import type { ModelRequest } from './protocol';

/** The models that jobs run on. The one that was used last stays in memory. */
export class ModelLoader {
  /** It holds a model without an adapter, so that changing the adapter loads nothing. */
  private readonly slot: ModelSlot<LoadedModel>;
  /** For the slot's model, the one that the last job ran on: itself, or itself with an adapter. */
  private readonly lastUsed = new WeakMap<LoadedModel, LoadedModel>();
  /** What the last job asked for. It need not be checked against the memory again while it is loaded. */
  private lastChoice?: string;

  /** `onWait` is given each wait for a model's jobs to end. */
  constructor(onWait?: (waiting: Promise<void>) => Promise<void>) {
    this.slot = new ModelSlot(onWait);
  }

  get loaded(): ModelInfo | undefined {
    const { current } = this.slot;
    return current && (this.lastUsed.get(current) ?? current).info;
  }

  /** Jobs on one model run side by side, and share its forward passes. */
  async use<Result>(
    request: ModelRequest,
    callbacks: ProgressOptions,
    work: (open: LoadedModel) => Promise<Result>,
  ): Promise<Result> {
    const choice = JSON.stringify(request.model);
    if (!this.slot.current || choice !== this.lastChoice) await refuseIfTooLarge(request, callbacks);
    this.lastChoice = choice;
    // Resolved every time, so that a folder whose files have changed is loaded again.
    const checkpoint = await resolve(request, callbacks);
    const { id, revision } = checkpoint.adapter?.fittedOn ?? checkpoint;
    const key = JSON.stringify([id, revision, request.model.device, request.model.precision]);
    const load = (): Promise<LoadedModel> => loadWithoutAdapter(checkpoint, request, callbacks);
    if (this.slot.current?.isStale()) await this.slot.clear(callbacks.signal, (held) => held.isStale());
    return this.slot.use({ key, load, signal: callbacks.signal }, async (held) => {
      const last = this.lastUsed.get(held);
      const isLast = last?.info.id === checkpoint.id && last.info.revision === checkpoint.revision;
      const loaded = isLast ? last : await withAdapterOf(checkpoint, held, request, callbacks);
      this.lastUsed.set(held, loaded);
      const { lens } = request;
      const seen = lens ? await (await import('./lenses')).throughLens(loaded, lens, callbacks) : loaded;
      return work(await underEdits(seen, request.edits, callbacks));
    });
  }

  /** Waits for the model's jobs. With an id, any other model stays. */
  unload(callbacks: ProgressOptions, id?: string): Promise<void> {
    return this.slot.clear(callbacks.signal, ({ info }) =>
      [undefined, info.id, this.loaded?.id].includes(id),
    );
  }
}

/** A model beside the one that stays in memory. The caller disposes of it. */
export async function openSecondModel(
  request: ModelRequest,
  callbacks: ProgressOptions,
): Promise<LoadedModel> {
  await refuseIfTooLarge(request, callbacks, { beside: true });
  const checkpoint = await resolve(request, callbacks);
  const loaded = await loadWithoutAdapter(checkpoint, request, callbacks);
  return disposeOnFault(loaded, withAdapterOf(checkpoint, loaded, request, callbacks));
}

function resolve({ model, hubToken }: ModelRequest, callbacks: ProgressOptions): Promise<Checkpoint> {
  return resolveCheckpoint(model.id, { hubToken, checkConfig: describeModel }, callbacks);
}

async function loadWithoutAdapter(
  named: Checkpoint,
  request: ModelRequest,
  callbacks: ProgressOptions,
): Promise<LoadedModel> {
  // Imported late, so that a job without a model neither waits for this code nor fails with it.
  const [{ loadCheckpoint }, { loadTokenizer }, { isolatedTrials }] = await Promise.all([
    import('../model/load'),
    import('../model/tokenizer/load'),
    import('./isolated-trials'),
  ]);
  const checkpoint = named.adapter?.fittedOn ?? named;
  const tokenizer = await loadTokenizer(checkpoint);
  const runner = await loadCheckpoint(
    checkpoint,
    { ...request.model, runTrial: isolatedTrials(callbacks) },
    callbacks,
  );
  await disposeOnFault(runner, checkUnchanged(named, request, callbacks));
  return {
    model: runner,
    runner,
    tokenizer,
    info: { ...runner.info, tokenizer: tokenizer.fingerprint },
    checkpoint,
    memo: new MeasurementCache(),
    isStale: () => runner.isStale(),
    dispose: () => runner.dispose(),
  };
}

/** The loaded model as it is, if the checkpoint has no adapter. */
async function withAdapterOf(
  checkpoint: Checkpoint,
  loaded: LoadedModel,
  request: ModelRequest,
  callbacks: ProgressOptions,
): Promise<LoadedModel> {
  const { id, revision, formerRevision, adapter } = checkpoint;
  if (!adapter) return loaded;
  const { attachAdapter } = await import('../model/adapters/attach');
  const model = await attachAdapter(loaded.runner, { ...adapter, revision }, loaded.tokenizer.endTokens);
  await checkUnchanged(checkpoint, request, callbacks);
  callbacks.log?.(`Attached the adapter ${id}.`);
  const names = { id, revision, ...(formerRevision && { formerRevision }) };
  // Spread twice, so that a trace lists the names first.
  const info = { ...names, ...loaded.info, ...names };
  return { ...loaded, model, info, checkpoint, memo: new MeasurementCache() };
}

/** Loading takes long enough for a trainer to save again, and what was read must have the revision it is given. */
async function checkUnchanged(
  named: Checkpoint,
  request: ModelRequest,
  callbacks: ProgressOptions,
): Promise<void> {
  if ((await resolve(request, callbacks)).revision !== named.revision) throw changedInUse(named.id);
}

function disposeOnFault<Result>(model: Pick<LoadedModel, 'dispose'>, work: Promise<Result>): Promise<Result> {
  return work.catch(async (error: unknown) => {
    await model.dispose();
    throw error;
  });
}
