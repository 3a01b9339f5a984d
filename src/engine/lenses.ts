// A loaded model seen through a tuned lens. Changing the lens loads no model.
import { resolve } from 'node:path';
import { InputError } from '../common/errors';
import type { ProgressOptions } from '../common/progress';
import { isSameRevision, type Revised } from '../common/revision';
import type { LensChoice } from '../common/settings';
import type { LanguageModel, TunedLens } from '../decoding/language-model';
import { checkFittedOn, readFinishedFit, WEIGHTS_FILE } from '../model/adapters/fit-folder';
import { readLens } from '../model/adapters/tuned-lens';
import { expandHome } from '../model/hub/environment';
import { folderRevision } from '../model/revision/folder';
import { MeasurementCache, type LoadedModel } from './loaded-model';

/** The lens that each model was last seen through, with the measurements made through it. */
const latest = new WeakMap<LoadedModel, { revision: string; lens: TunedLens; memo: MeasurementCache }>();

/** Refuses a folder that holds no finished lens. */
export async function lensRevision(folder: string, callbacks: ProgressOptions): Promise<Revised> {
  await readFinishedFit(folder, 'lens');
  return folderRevision(folder, [WEIGHTS_FILE], callbacks);
}

export async function throughLens(
  open: LoadedModel,
  { folder: named, steers, revision: wanted }: LensChoice,
  callbacks: ProgressOptions,
): Promise<LoadedModel> {
  const folder = resolve(expandHome(named));
  checkFittedOn(named, await readFinishedFit(folder, 'lens'), open.info);
  const found = await folderRevision(folder, [WEIGHTS_FILE], callbacks);
  const { revision } = found;
  if (wanted !== undefined && !isSameRevision({ revision: wanted }, found)) {
    throw new InputError(
      `These numbers were measured through the lens ${named} at revision ${wanted.slice(0, 7)}, and it is now at ${revision.slice(0, 7)}. Measure the text again.`,
    );
  }
  let held = latest.get(open);
  if (held?.revision !== revision) {
    const lens = await readLens(folder, open.model.layers, open.runner.hidden);
    latest.set(open, (held = { revision, lens, memo: new MeasurementCache() }));
  }
  return {
    ...open,
    model: steers ? steered(open.model, held.lens) : { ...open.model, lens: held.lens },
    info: { ...open.info, lens: { folder, ...found, ...(steers && { steers }) } },
    memo: held.memo,
  };
}

/** Whoever reads an earlier layer reads it through the lens, of which the final norm is a part. */
function steered(model: LanguageModel, lens: TunedLens): LanguageModel {
  return {
    ...model,
    predict(query, signal) {
      const lensRequests = query.lensRequests.map((lensRequest) =>
        lens[lensRequest.layer - 1] ? { ...lensRequest, norm: true, lens } : lensRequest,
      );
      return model.predict({ ...query, lensRequests }, signal);
    },
  };
}
