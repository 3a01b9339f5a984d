// Folders that hold no model of their own, but a change to another: our adapters, and PEFT's LoRA.
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { InputError } from '../../common/errors';
import { namesGguf } from '../../common/gguf-names';
import type { ProgressOptions } from '../../common/progress';
import type { Revised } from '../../common/revision';
import { FIT_FILE } from '../../formats/fit';
import { checkFittedOn, readFinishedFit, WEIGHTS_FILE } from '../adapters/fit-folder';
import { LORA_CONFIG, LORA_WEIGHTS, readLoraConfig } from '../adapters/lora';
import { expandHome } from '../hub/environment';
import { combinedRevision, folderRevision } from '../revision/folder';
import { tokenizerFilesIn } from '../tokenizer/files';
import type { Checkpoint } from './checkpoint';

export interface Derivation {
  /** The id of the model that it changes. */
  base: string;
  /** Given that model's checkpoint. Refuses a wrong one. */
  derive(base: Checkpoint, callbacks: ProgressOptions): Promise<Checkpoint>;
}

const isAdapter = (folder: string): boolean => existsSync(join(folder, FIT_FILE));
const isLora = (folder: string): boolean =>
  existsSync(join(folder, LORA_CONFIG)) &&
  !['model.safetensors', 'model.safetensors.index.json'].some((name) => existsSync(join(folder, name)));

/** An adapter may stand on a LoRA, and that on a whole model. Nothing else stacks, so no chain is a loop. */
export async function findDerivation(id: string): Promise<Derivation | undefined> {
  const folder = expandHome(id);
  if (id.trim() === '') return undefined;
  const changed = (base: Checkpoint, change: Revised): Checkpoint => {
    const { revision, formerRevision } = combinedRevision(base, change);
    return { ...base, id, revision, formerRevision, base: base.base ?? base };
  };
  const stacked = (base: string): InputError =>
    new InputError(
      `${id} names ${base} as its base, which is an adapter itself. Name a whole model.`,
      'select-model',
    );

  if (isAdapter(folder)) {
    const fit = await readFinishedFit(folder, 'adapter');
    const base = besideOrAsNamed(folder, fit.model.id);
    if (isAdapter(expandHome(base))) throw stacked(base);
    return {
      base,
      async derive(checkpoint, callbacks) {
        checkFittedOn(id, fit, checkpoint);
        const own = await folderRevision(folder, [FIT_FILE, WEIGHTS_FILE], callbacks);
        return { ...changed(checkpoint, own), adapter: { folder, fit, fittedOn: checkpoint } };
      },
    };
  }
  if (!isLora(folder)) return undefined;
  const { base_model_name_or_path: name, revision } = await readLoraConfig(folder);
  if (!existsSync(join(folder, LORA_WEIGHTS)))
    throw new InputError(
      `${id} has no ${LORA_WEIGHTS}. Save the adapter as safetensors with PEFT.`,
      'select-model',
    );
  const base = besideOrAsNamed(folder, name);
  if (isAdapter(expandHome(base)) || isLora(expandHome(base))) throw stacked(base);
  return {
    base: revision && !namesGguf(base) && !existsSync(expandHome(base)) ? `${base}@${revision}` : base,
    derive: async (checkpoint, callbacks) => ({
      ...changed(checkpoint, await loraRevision(folder, callbacks)),
      lora: folder,
    }),
  };
}

/** The first release left out the folder's tokenizer, which it did not read. */
async function loraRevision(folder: string, callbacks: ProgressOptions): Promise<Revised> {
  const matrices = await folderRevision(folder, [LORA_CONFIG, LORA_WEIGHTS], callbacks);
  const names = tokenizerFilesIn(folder);
  if (names.length === 0) return matrices;
  const { revision } = combinedRevision(matrices, await folderRevision(folder, names, callbacks));
  return { revision, formerRevision: matrices.formerRevision ?? matrices.revision };
}

/** A path that starts with a dot is tried from the folder first, so that the two can move together. */
function besideOrAsNamed(folder: string, id: string): string {
  return id.startsWith('.') && existsSync(resolve(folder, id)) ? resolve(folder, id) : id;
}
