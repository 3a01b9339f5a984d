import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../common/errors';
import { UnknownModelError } from './misspelling';

export const BUILTIN_PREFIX = 'builtin:';
export const BUILTIN_MODELS = ['builtin:sums'];

export function builtinFolder(id: string): string {
  if (!BUILTIN_MODELS.includes(id)) {
    throw new UnknownModelError(`There is no ${id}. Built in: ${BUILTIN_MODELS.join(', ')}.`, 'select-model');
  }
  // This code runs from dist/ when bundled, and from src/model/checkpoint/ otherwise.
  const folder = ['..', '../../..']
    .map((root) => join(__dirname, root, 'media', 'models', id.slice(BUILTIN_PREFIX.length)))
    .find(existsSync);
  if (folder) return folder;
  throw new InputError(`The files of ${id} are missing. Install Decode Lens again.`, 'select-model');
}
