import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { OPTIONAL, VOCABULARIES } from '../hub/contents';

/** Those that a LoRA's folder has of its own. They count towards its revision. */
export function tokenizerFilesIn(folder: string): string[] {
  return [...OPTIONAL, ...VOCABULARIES.flat()].filter((name) => existsSync(join(folder, name)));
}
