import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadTokenizer } from '../../src/model/tokenizer/load';
import { scratchFolder } from './scratch';

/** A copy of the tokenizer in `source`, with fields of its JSON files replaced and other files written whole. */
export function openChanged(source, changes: Record<string, object | string>, without = '.safetensors') {
  const folder = scratchFolder();
  const filter = (path) => !path.endsWith('.safetensors') && !path.endsWith(without);
  cpSync(source, folder, { recursive: true, dereference: true, filter });
  for (const [name, change] of Object.entries(changes)) {
    const path = join(folder, name);
    const merged = () => JSON.stringify({ ...JSON.parse(readFileSync(path, 'utf8')), ...(change as object) });
    writeFileSync(path, typeof change === 'string' ? change : merged());
  }
  return loadTokenizer({ id: 'changed', folder });
}
