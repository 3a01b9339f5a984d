// The folder that a fit leaves: fit.json and weights.safetensors.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../common/errors';
import { isSameRevision, type Revised } from '../../common/revision';
import { parseFile } from '../../files/text';
import { FIT_FILE, parseFit, type Fit } from '../../formats/fit';
import { openSafetensors } from '../checkpoint/safetensors';
import type { Matrix, Tensors } from '../runtime/matmul';

export const WEIGHTS_FILE = 'weights.safetensors';

export type Shapes = Record<string, Matrix['dims']>;

const NOUNS = { lens: 'a tuned lens', adapter: 'an adapter' };

export async function readFit(folder: string): Promise<Fit> {
  const path = join(folder, FIT_FILE);
  return parseFile(path, parseFit);
}

export async function readFinishedFit(folder: string, kind: Fit['kind']): Promise<Fit> {
  if (!existsSync(join(folder, FIT_FILE)))
    throw new InputError(`${folder} has no ${FIT_FILE}. Name the folder of ${NOUNS[kind]}, or fit one.`);
  const fit = await readFit(folder);
  if (fit.kind !== kind) {
    const use = fit.kind === 'lens' ? `the lens of ${fit.model.id}` : 'the model';
    throw new InputError(`${folder} holds ${NOUNS[fit.kind]}, not ${NOUNS[kind]}. Choose it as ${use}.`);
  }
  if (!fit.result) throw new InputError(`The fit in ${folder} has not finished. Resume it first.`);
  return fit;
}

export function checkFittedOn(folder: string, { model: own }: Fit, model: Fit['model'] & Revised): void {
  if (isSameRevision(own, model)) return;
  const [wanted, found] = [own, model].map(({ id, revision }) => `${id} (revision ${revision.slice(0, 7)})`);
  throw new InputError(`${folder} was fitted on ${wanted}, not ${found}. Use that model, or fit anew.`);
}

export async function readTensors(path: string, shapes: Shapes): Promise<Tensors> {
  const damaged = (fault: string): InputError => new InputError(`${path} ${fault}. Fit anew.`);
  if (!existsSync(path)) throw damaged('is missing');
  const weights = await openSafetensors(path, [path]);
  try {
    const read = (name: string, dims: Matrix['dims']): Matrix => {
      const stored = weights.lookUp(name);
      if (stored?.dtype !== 'F32' || String(stored.shape) !== String(dims))
        throw damaged(`has no ${name} of shape [${dims.join()}] in F32`);
      const data = weights.floats(stored);
      if (!data.every(Number.isFinite)) throw damaged(`has numbers in ${name} that are not finite`);
      return { data, dims };
    };
    return Object.fromEntries(Object.entries(shapes).map(([name, dims]) => [name, read(name, dims)]));
  } finally {
    weights.close();
  }
}
