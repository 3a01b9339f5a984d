// Checkpoints that tests make or alter, in folders that are removed afterwards.
import assert from 'node:assert/strict';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { safetensorsHeader } from '../../src/model/checkpoint/safetensors';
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

/** Rewrites the header of a folder's one file of weights. */
export function renameTensors(folder: string, names: Record<string, string>, weights = 'model.safetensors') {
  const path = join(folder, weights);
  const file = readFileSync(path);
  const end = 8 + Number(file.readBigUInt64LE());
  const entries = Object.entries(JSON.parse(file.toString('utf8', 8, end)));
  for (const name of Object.keys(names))
    assert.ok(
      entries.some(([stored]) => stored === name),
      name,
    );
  const text = JSON.stringify(
    Object.fromEntries(entries.map(([name, entry]) => [names[name] ?? name, entry])),
  );
  const header = Buffer.from(text.padEnd(8 * Math.ceil(text.length / 8)));
  file.writeBigUInt64LE(BigInt(header.length));
  writeFileSync(path, Buffer.concat([file.subarray(0, 8), header, file.subarray(end)]));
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
