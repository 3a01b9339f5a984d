// A resident model seen through a tuned lens. Changing the lens loads no model.
import { resolve } from 'node:path';
import type { LanguageModel, TunedLens } from '../decoding/language-model';
import { readFinishedFit, checkFittedOn, WEIGHTS_FILE } from '../model/adapt/stored';
import { readLens } from '../model/adapt/tuned-lens';
import type { LoadHooks } from '../model/checkpoint';
import { expandHome } from '../model/hub/environment';
import { folderRevision } from '../model/revision/folder';
import { InputError } from '../trace/errors';
import { isSameRevision, type Revised } from '../trace/revision';
import type { LensChoice } from '../trace/settings';
import { TextMemo } from './memo';
import type { OpenModel } from './models';

/** The lens that each model was last seen through, with the measurements made through it. */
const latest = new WeakMap<OpenModel, { revision: string; lens: TunedLens; memo: TextMemo }>();

/** Refuses a folder that holds no finished lens. */
export async function lensRevision(folder: string, hooks: LoadHooks): Promise<Revised> {
  await readFinishedFit(folder, 'lens');
  return folderRevision(folder, [WEIGHTS_FILE], hooks);
}

export async function throughLens(
  open: OpenModel,
  { folder: named, steers, revision: wanted }: LensChoice,
  hooks: LoadHooks,
): Promise<OpenModel> {
  const folder = resolve(expandHome(named));
  checkFittedOn(named, await readFinishedFit(folder, 'lens'), open.info);
  const found = await folderRevision(folder, [WEIGHTS_FILE], hooks);
  const { revision } = found;
  if (wanted !== undefined && !isSameRevision({ revision: wanted }, found)) {
    throw new InputError(
      `These numbers were measured through the lens ${named} at revision ${wanted.slice(0, 7)}, and it is now at ${revision.slice(0, 7)}. Measure the text again.`,
    );
  }
  let held = latest.get(open);
  if (held?.revision !== revision) {
    const lens = await readLens(folder, open.model.layers, open.hidden);
    latest.set(open, (held = { revision, lens, memo: new TextMemo() }));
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
      const views = query.views.map((view) => (lens[view.layer - 1] ? { ...view, norm: true, lens } : view));
      return model.predict({ ...query, views }, signal);
    },
  };
}
