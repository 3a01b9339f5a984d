import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { FIT_FILE } from '../formats/fit';

/** Whether the folder has the config of a checkpoint, of one of our adapters, or of a PEFT adapter. */
export function holdsModel(folder: string): boolean {
  return ['config.json', FIT_FILE, 'adapter_config.json'].some((name) => existsSync(join(folder, name)));
}
