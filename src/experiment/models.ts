// The models of an experiment file, with their grids, lenses and edits.
import { resolve } from 'node:path';
import { InputError } from '../common/errors';
import type { LensChoice, ModelChoice } from '../common/settings';
import { readTextColumn } from '../evaluation/data-set/read';
import { holdsModel } from '../files/model-folder';
import { parseFile } from '../files/text';
import { parseGrid, type Grid } from '../formats/calibration';
import type { Edit, SweptEdit } from '../formats/edits';
import { experimentModelOf, type ExperimentFile, type ExperimentModel } from '../formats/experiment';
import { editsLabel, expandEdits, isSameEdits, withEditsAdded } from '../trace/edits';

/** What the command line sets in place of the file's own. */
export interface Overrides extends Partial<ModelChoice> {
  grid?: Grid;
  /** Null is the plain lens. */
  lens?: LensChoice | null;
}

export interface ConfiguredModel {
  choice: ModelChoice;
  grid?: Grid;
  lens?: LensChoice;
  edits: Edit[];
}

/** An entry that sweeps a steering's strength gives one model for each. */
export async function modelsOf(
  file: ExperimentFile,
  folder: string,
  overrides: Overrides = {},
): Promise<ConfiguredModel[]> {
  if (overrides.id !== undefined && file.models.some((entry) => experimentModelOf(entry).edits?.length))
    throw new InputError(
      '--model would drop the edits in "models". Change the ids in the experiment file instead.',
    );
  const entries = overrides.id === undefined ? file.models : [overrides.id];
  const models: ConfiguredModel[] = [];
  for (const { id, device, precision, grid, lens, lensSteers: steers, edits: asked } of entries.map(
    experimentModelOf,
  )) {
    const choice = {
      id: overrides.id ?? locateInFolder(id, folder),
      device: overrides.device ?? device,
      precision: overrides.precision ?? precision,
    };
    const ownLens = lens === undefined ? undefined : { folder: resolve(folder, lens), steers };
    const model = {
      choice,
      lens: overrides.lens === undefined ? ownLens : (overrides.lens ?? undefined),
      grid: overrides.grid ?? (grid ? await parseFile(resolve(folder, grid), parseGrid) : undefined),
    };
    for (const edits of expandEdits(await withTexts(asked, folder))) {
      const isTwin = (other: ConfiguredModel): boolean =>
        other.choice.id === choice.id &&
        other.choice.precision === choice.precision &&
        isSameEdits(other.edits, edits);
      const under = edits.length > 0 ? ` with ${editsLabel(edits)}` : '';
      if (models.some(isTwin))
        throw new InputError(`"models" has ${id} at ${choice.precision}${under} twice. Remove one.`);
      models.push({ ...model, edits: withEditsAdded([], edits) });
    }
  }
  return models;
}

export function locateInFolder(id: string, folder: string): string {
  const path = resolve(folder, id);
  return id.startsWith('.') || holdsModel(path) ? path : id;
}

/** Reads the lists of texts that are given as files. */
function withTexts(edits: ExperimentModel['edits'] = [], folder: string): Promise<SweptEdit[]> {
  const read = async (texts: string | string[]): Promise<string[]> =>
    typeof texts === 'string' ? readTextColumn(resolve(folder, texts)) : texts;
  return Promise.all(
    edits.map(async (edit) =>
      edit.kind === 'steer'
        ? { ...edit, positive: await read(edit.positive), negative: await read(edit.negative) }
        : { ...edit, meanOver: edit.meanOver === undefined ? undefined : await read(edit.meanOver) },
    ),
  );
}
