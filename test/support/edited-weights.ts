// Copies of the built-in model with files large enough to be sampled, and edits that the samples miss.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { readSafetensors } from '../../src/model/checkpoint/safetensors';
import { digestFile, isSettled } from '../../src/model/revision/file-digest';
import { scratchFolder } from './scratch';

/** What the command line of release 0.1.0 recorded for `largeSums()`, and for `largeFit()` on it. */
export const RELEASED = {
  model: '8f157ab55532af3e1c30fed5bff9f33dc9b66e24',
  lens: 'a3281ed66ba790a6c9a2bc642587ef3cdbb9536a',
  adapter: 'dc365ca901b37c32967650c65e5140eca07477a0',
};
export const SUMS_REVISION = 'c12e2e5445cecb741da207d039af4881699836d7';

/** Bytes after the last tensor are never read. */
function padded(source: string, name: string): string {
  const folder = scratchFolder();
  fs.cpSync(source, folder, { recursive: true });
  fs.appendFileSync(join(folder, name), Buffer.alloc(8 << 20));
  return folder;
}

export const largeSums = () => padded('media/models/sums', 'model.safetensors');

/** The text of a released sample, as it would be had its model been `largeSums()`. */
export function releasedFor(model: string, sample: string): string {
  return fs
    .readFileSync(join('test/fixtures/formats', sample), 'utf8')
    .replaceAll(SUMS_REVISION, RELEASED.model)
    .replaceAll('"builtin:sums"', JSON.stringify(model));
}

export function largeFit(kind: 'lens' | 'adapter', model: string): string {
  const folder = padded(`test/fixtures/formats/v1.${kind}`, 'weights.safetensors');
  fs.writeFileSync(join(folder, 'fit.json'), releasedFor(model, `v1.${kind}/fit.json`));
  return folder;
}

/** Writes in place, and keeps the file's size and, to the nanosecond, its mtime. Returns the undoing. */
export function overwrite(path: string, offset: number, bytes: Uint8Array): () => void {
  const [times, old] = [join(scratchFolder(), 'times'), Buffer.alloc(bytes.length)];
  const { mtimeNs } = fs.statSync(path, { bigint: true });
  execFileSync('touch', ['-r', path, times]);
  const file = fs.openSync(path, 'r+');
  fs.readSync(file, old, 0, old.length, offset);
  fs.writeSync(file, bytes, 0, bytes.length, offset);
  fs.closeSync(file);
  execFileSync('touch', ['-r', times, path]);
  assert.equal(fs.statSync(path, { bigint: true }).mtimeNs, mtimeNs);
  return () => void overwrite(path, offset, old);
}

/** A function that sets the first weight of a tensor to 50, and returns the undoing. No sample holds that weight. */
export async function weightEdit(path: string, tensor = 'model.layers.3.mlp.down_proj.weight') {
  const { offset, dtype } = (await readSafetensors(path)).get(tensor);
  const fifty = dtype === 'F32' ? Float32Array.of(50) : Uint16Array.of(dtype === 'F16' ? 0x5240 : 0x4248);
  const edit = () => overwrite(path, offset, new Uint8Array(fifty.buffer));
  const [before, undo, after] = [await digestFile(path, {}), edit(), await digestFile(path, {})];
  undo();
  assert.ok(before.sample.equals(after.sample), `${tensor} begins inside a sample`);
  return edit;
}

/** Until the file is old enough for its digest to be remembered. */
export async function untilSettled(path: string): Promise<void> {
  while (!isSettled(fs.statSync(path, { bigint: true }))) await sleep(5);
}
