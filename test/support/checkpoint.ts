// Checkpoints that tests make or alter, in folders that are removed afterwards.
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { safetensorsHeader } from '../../src/model/weights/safetensors';
import { familyFolder } from './lens';

/** A copy of a family's tiny checkpoint, with some keys of its config replaced. */
export function copyFamily(t, family: string, changes = {}): string {
  const folder = mkdtempSync(join(tmpdir(), 'checkpoint-'));
  t.after(() => rmSync(folder, { recursive: true }));
  cpSync(familyFolder(family), folder, { recursive: true });
  const path = join(folder, 'config.json');
  writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, 'utf8')), ...changes }));
  return folder;
}

/** `tensors` maps a name to a vector, or to a matrix as rows. */
export function writeWeights(folder: string, tensors) {
  const entries = Object.entries(tensors).map(([name, values]) => ({
    name,
    dtype: 'F32' as const,
    shape: Array.isArray(values[0]) ? [values.length, values[0].length] : [values.length],
    data: new Uint8Array(Float32Array.from(values.flat()).buffer),
  }));
  const parts = [safetensorsHeader(entries), ...entries.map(({ data }) => data)];
  writeFileSync(join(folder, 'model.safetensors'), Buffer.concat(parts));
}
