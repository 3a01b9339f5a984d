import { closeSync, existsSync, openSync, readSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { FIT_FILE } from '../formats/fit';

/** Whether it is a GGUF file, or a folder with the config of a checkpoint, of one of our adapters, or of a PEFT adapter. */
export function holdsModel(path: string): boolean {
  return (
    ['config.json', FIT_FILE, 'adapter_config.json'].some((name) => existsSync(join(path, name))) ||
    isGgufFile(path)
  );
}

/** By its ending, or else by its first bytes. */
export function isGgufFile(path: string): boolean {
  try {
    if (!statSync(path).isFile()) return false;
    if (/\.gguf$/i.test(path)) return true;
    const [file, start] = [openSync(path, 'r'), Buffer.alloc(4)];
    try {
      readSync(file, start);
    } finally {
      closeSync(file);
    }
    return start.toString('latin1') === 'GGUF';
  } catch {
    return false;
  }
}
