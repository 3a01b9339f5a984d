import type { ModelPair } from '../decoding/stage';
import type { Checkpoint, LoadHooks } from '../model/checkpoint';
import { describeModel } from '../model/families';
import { resolveCheckpoint } from '../model/resolve';
import { changedInUse } from '../model/revision/checkpoint';
import type { ModelInfo } from '../trace/schema';
import { TextMemo } from './memo';
import type { ModelRequest } from './protocol';
import { Residence } from './residence';

export interface OpenModel extends ModelPair {
  info: ModelInfo;
  checkpoint: Checkpoint;
  /** The length of a residual state. */
  hidden: number;
  memo: TextMemo;
  /** Empties the model's cache. */
  forget(): Promise<void>;
  /** True once its files have changed under a job. */
  isStale(): boolean;
  dispose(): Promise<void>;
}

/** The models that jobs run on. The one that was used last stays in memory. */
export class Models {
  private readonly residence = new Residence<OpenModel>();

  get loaded(): ModelInfo | undefined {
    return this.residence.current?.info;
  }

  /** Jobs on one model run side by side, and share its forward passes. */
  async use<Result>(
    request: ModelRequest,
    hooks: LoadHooks,
    work: (open: OpenModel) => Promise<Result>,
  ): Promise<Result> {
    // Resolved every time, so that a folder whose files have changed is loaded again.
    const checkpoint = await resolve(request, hooks);
    const {
      model: { device, precision },
      lens,
    } = request;
    const key = JSON.stringify([checkpoint.id, checkpoint.revision, device, precision]);
    const load = (): Promise<OpenModel> => open(checkpoint, request, hooks);
    if (this.residence.current?.isStale()) await this.residence.clear(hooks.signal, (held) => held.isStale());
    return this.residence.use({ key, load, signal: hooks.signal }, async (resident) =>
      work(lens ? await (await import('./lenses')).throughLens(resident, lens, hooks) : resident),
    );
  }

  /** Waits for the model's jobs. With an id, any other model stays. */
  unload(hooks: LoadHooks, id?: string): Promise<void> {
    return this.residence.clear(hooks.signal, ({ info }) => id === undefined || info.id === id);
  }
}

/** A model beside the resident one. The caller disposes of it. */
export async function openSecondModel(request: ModelRequest, hooks: LoadHooks): Promise<OpenModel> {
  return open(await resolve(request, hooks), request, hooks);
}

function resolve({ model, hubToken }: ModelRequest, hooks: LoadHooks): Promise<Checkpoint> {
  return resolveCheckpoint(model.id, { hubToken, checkConfig: describeModel }, hooks);
}

async function open(checkpoint: Checkpoint, request: ModelRequest, hooks: LoadHooks): Promise<OpenModel> {
  // Imported late, so that a job without a model neither waits for this code nor fails with it.
  const [{ loadModel }, { loadTokenizer }] = await Promise.all([
    import('../model/load'),
    import('../model/tokenizer/load'),
  ]);
  const tokenizer = await loadTokenizer(checkpoint);
  const model = await loadModel(checkpoint, request.model, hooks);
  try {
    // Loading takes long enough for a trainer to save again, and what was read must have the revision it is given.
    if ((await resolve(request, hooks)).revision !== checkpoint.revision) throw changedInUse(checkpoint.id);
  } catch (error) {
    await model.dispose();
    throw error;
  }
  const info = { ...model.info, tokenizer: tokenizer.fingerprint };
  return {
    model,
    tokenizer,
    info,
    checkpoint,
    hidden: model.hidden,
    memo: new TextMemo(),
    forget: () => model.forget(),
    isStale: () => model.isStale(),
    dispose: () => model.dispose(),
  };
}
