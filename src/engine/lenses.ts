// A loaded model seen through a tuned or a Jacobian lens. Changing the lens loads no model.
import { existsSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { InputError } from '../common/errors';
import type { ProgressOptions } from '../common/progress';
import { isSameRevision, type Revised } from '../common/revision';
import type { LensChoice } from '../common/settings';
import type { LanguageModel, TunedLens } from '../decoding/language-model';
import { FIT_FILE } from '../formats/fit';
import type { ModelInfo } from '../formats/trace';
import { range } from '../metrics/statistics';
import { checkFittedOn, readFinishedFit, WEIGHTS_FILE } from '../model/adapters/fit-folder';
import {
  misfitOf,
  openPublishedLens,
  readPublishedLens,
  type PublishedLens,
} from '../model/adapters/published-lens';
import { readLens } from '../model/adapters/tuned-lens';
import { expandHome } from '../model/hub/environment';
import { folderRevision } from '../model/revision/folder';
import { lensName, shortName } from '../trace/runs';
import { MeasurementCache, type LoadedModel } from './loaded-model';

type LensTarget = Revised & { id: string; layers: number; hidden: number };

interface FoundLens {
  info: NonNullable<ModelInfo['lens']>;
  /** What whoever reads its numbers must know. */
  notes: string[];
  read(): Promise<TunedLens>;
}

class MisfitError extends InputError {}

/** The lens that each model was last seen through, with the measurements made through it. */
const latest = new WeakMap<LoadedModel, { revision: string; lens: TunedLens; memo: MeasurementCache }>();

/** Refuses a path that holds no finished lens, or one that cannot read this model. */
export async function findLens(
  { folder: named, steers }: LensChoice,
  model: LensTarget,
  callbacks: ProgressOptions,
): Promise<FoundLens> {
  const folder = resolve(expandHome(named));
  if (existsSync(join(folder, FIT_FILE))) {
    checkFittedOn(named, await readFinishedFit(folder, 'lens'), model);
    const revised = await folderRevision(folder, [WEIGHTS_FILE], callbacks);
    const read = (): Promise<TunedLens> => readLens(folder, model.layers, model.hidden);
    return { info: { folder, ...revised, ...(steers && { steers }) }, notes: [], read };
  }
  const lens = await openPublishedLens(folder);
  const { kind, file } = lens;
  const misfit = misfitOf(lens, model);
  if (misfit) {
    throw new MisfitError(
      `The ${lensName(lens)} ${named} is not for ${model.id}: ${misfit}. Use ${lens.model ?? 'the model that it was fitted on'}, or another lens.`,
    );
  }
  const { revision } = await folderRevision(dirname(file), [basename(file)], callbacks);
  return {
    info: { folder, ...(kind && { kind }), revision, ...(steers && { steers }) },
    notes: [otherModelNote(lens, model.id), missingMatricesNote(lens, model.layers)].flatMap(
      (note) => note ?? [],
    ),
    read: () => readPublishedLens(lens, model.layers, callbacks),
  };
}

/** Only the names' last parts are compared, because the hub has renamed owners and people keep models in folders. */
function otherModelNote(lens: PublishedLens, id: string): string | undefined {
  if (lens.model === undefined)
    return `The ${lensName(lens)} does not name its model. Its layers mean something only if it was fitted on ${shortName(id)}.`;
  if (shortName(lens.model).toLowerCase() === shortName(id).toLowerCase()) return undefined;
  return `The ${lensName(lens)} was fitted on ${lens.model}. Its layers mean something only if ${shortName(id)} is that model.`;
}

function missingMatricesNote(lens: PublishedLens, layers: number): string | undefined {
  const missing = range(layers).filter((layer) => layer > 0 && !lens.maps.has(layer));
  if (missing.length === 0) return undefined;
  const firsts = missing.filter((layer) => !missing.includes(layer - 1));
  const lasts = missing.filter((layer) => !missing.includes(layer + 1));
  const list = firsts.map((first, at) => (first === lasts[at] ? first : `${first}–${lasts[at]}`)).join(', ');
  const [noun, verb] = missing.length > 1 ? ['layers', 'show'] : ['layer', 'shows'];
  return `The ${lensName(lens)} has no matrix for ${noun} ${list}, which ${verb} the plain lens. The valley and the commit layer mix the two.`;
}

export async function throughLens(
  open: LoadedModel,
  choice: LensChoice,
  callbacks: ProgressOptions,
): Promise<LoadedModel> {
  let found: FoundLens;
  try {
    found = await findLens(choice, { ...open.info, hidden: open.runner.hidden }, callbacks);
  } catch (error) {
    if (!(choice.ifItFits && error instanceof MisfitError)) throw error;
    callbacks.log?.(error.message);
    return open;
  }
  const { folder: named, steers, revision: wanted } = choice;
  const { revision } = found.info;
  if (wanted !== undefined && !isSameRevision({ revision: wanted }, found.info)) {
    throw new InputError(
      `These numbers were measured through the lens ${named} at revision ${wanted.slice(0, 7)}, and it is now at ${revision.slice(0, 7)}. Measure the text again.`,
    );
  }
  let held = latest.get(open);
  if (held?.revision !== revision)
    latest.set(open, (held = { revision, lens: await found.read(), memo: new MeasurementCache() }));
  return {
    ...open,
    model: steers ? steered(open.model, held.lens) : { ...open.model, lens: held.lens },
    info: { ...open.info, lens: found.info },
    notes: found.notes,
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
