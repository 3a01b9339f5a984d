import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { beforeEach, test } from 'node:test';
import fc from 'fast-check';
import { isSameRevision } from '../../../src/common/revision';
import { resolveCheckpoint } from '../../../src/model/checkpoint/resolve';
import { digestFile, isSettled } from '../../../src/model/revision/file-digest';
import {
  largeFit,
  largeSums,
  overwrite,
  RELEASED,
  SUMS_REVISION,
  untilSettled,
  weightEdit,
} from '../../support/edited-weights';
import { COMMIT, REPOSITORY, startHub } from '../../support/mock-hub';
import { inputError, scratchFile, scratchFolder, setEnvironment } from '../../support/scratch';

beforeEach(() => void (process.env.DECODE_LENS_CACHE = scratchFolder()));

const weightsOf = (folder) => join(folder, 'model.safetensors');
const revisionOf = async (id) => (await resolveCheckpoint(id)).revision;
const isReleased = async (id, revision = RELEASED.model) =>
  isSameRevision(await resolveCheckpoint(id), { revision });

/** Whether resolving it read a large file whole. */
async function hashes(folder) {
  let isHashed = false;
  await resolveCheckpoint(folder, {}, { progress: () => (isHashed = true) });
  return isHashed;
}

test('any changed byte gives a new revision, with the size and mtime kept, and undoing it the old one', async () => {
  const folder = largeSums();
  const [path, original] = [weightsOf(folder), await revisionOf(folder)];
  const bytes = fs.readFileSync(path);
  const last = bytes.length - 1;
  const property = fc.asyncProperty(fc.noBias(fc.nat(last)), fc.boolean(), async (offset, isRemembered) => {
    if (isRemembered) await untilSettled(path);
    assert.equal(await revisionOf(folder), original);
    const undo = overwrite(path, offset, Uint8Array.of(bytes[offset] ^ 1));
    assert.notEqual(await revisionOf(folder), original);
    undo();
  });
  await fc.assert(property, { seed: 1, numRuns: 10, examples: [[last, true]] });
});

test("a file's digest is its SHA-256, on both sides of each size where the method changes", async () => {
  for (const size of [0, 1 << 20, (1 << 20) + 1, 1 << 22, (1 << 22) + 1]) {
    const bytes = Buffer.alloc(size, 'seven b');
    const { sha256 } = await digestFile(scratchFile('file', bytes), {});
    assert.equal(sha256, createHash('sha256').update(bytes).digest('hex'));
  }
});

test('the config, the tokenizer and a chat template count too', async () => {
  const folder = largeSums();
  const seen = new Set([await revisionOf(folder)]);
  const names = ['config.json', 'generation_config.json', 'tokenizer.json', 'chat_template.jinja'];
  for (const name of names) {
    fs.appendFileSync(join(folder, name), ' ');
    seen.add(await revisionOf(folder));
  }
  assert.equal(seen.size, 1 + names.length);
});

test('a large file is hashed once, and again if its record is damaged', async () => {
  const folder = largeSums();
  await untilSettled(weightsOf(folder));
  assert.deepEqual([await hashes(folder), await hashes(folder)], [true, false]);
  const [revision, records] = [await revisionOf(folder), join(process.env.DECODE_LENS_CACHE, 'digests')];
  for (const name of fs.readdirSync(records)) fs.truncateSync(join(records, name), 9);
  assert.deepEqual([await hashes(folder), await hashes(folder)], [true, false]);
  assert.equal(await revisionOf(folder), revision);
});

test('without a cache folder to write to, it is hashed once in each process', async (t) => {
  setEnvironment(t, { DECODE_LENS_CACHE: scratchFile('not-a-folder', '') });
  const folder = largeSums();
  await untilSettled(weightsOf(folder));
  assert.deepEqual([await hashes(folder), await hashes(folder)], [true, false]);
});

test("a digest is not remembered within a tick of the file system's clock", async (t) => {
  const at = (ms) => ({ mtimeNs: 0n, ctimeNs: BigInt(ms) * 1_000_000n });
  assert.deepEqual(
    [
      isSettled(at(5123), 5130),
      isSettled(at(5123), 5200),
      isSettled(at(6000), 7900),
      isSettled(at(6000), 8100),
    ],
    [false, true, false, true],
  );
  const folder = largeSums();
  t.mock.method(Date, 'now', () => Math.floor(fs.statSync(weightsOf(folder)).ctimeMs));
  assert.deepEqual([await hashes(folder), await hashes(folder)], [true, true]);
});

test('hashing can be stopped, and refuses a file that is being written', async () => {
  const folder = largeSums();
  const stop = new AbortController();
  await assert.rejects(resolveCheckpoint(folder, {}, { signal: stop.signal, progress: () => stop.abort() }), {
    name: 'AbortError',
  });
  const progress = ({ done, total }) => done === total && fs.appendFileSync(weightsOf(folder), 'x');
  await assert.rejects(resolveCheckpoint(folder, {}, { progress }), inputError(/changed while it was read/));
});

test('the built-in model and small checkpoints keep their released revisions', async () => {
  assert.equal(await revisionOf('builtin:sums'), SUMS_REVISION);
  const { revision, formerRevision } = await resolveCheckpoint('test/fixtures/families/llama');
  assert.deepEqual([revision, formerRevision], ['9e886c505525234984dc145438af17406f93ef32', undefined]);
});

test('an edited copy of the built-in model is never taken for it', async () => {
  const folder = scratchFolder();
  fs.cpSync('media/models/sums', folder, { recursive: true });
  // Between the first sample and the second.
  overwrite(weightsOf(folder), 18_000, Uint8Array.of(1, 2, 3));
  assert.equal(await isReleased(folder, SUMS_REVISION), false);
});

test('a released revision is recognised, until a weight is seen to change', async () => {
  const folder = largeSums();
  const adapter = largeFit('adapter', folder);
  const edit = await weightEdit(weightsOf(folder));
  assert.equal(await isReleased(folder), true);
  assert.ok((await resolveCheckpoint(adapter)).adapter);
  const undo = edit();
  assert.equal(await isReleased(folder), false);
  await assert.rejects(resolveCheckpoint(adapter), inputError(/was fitted on/));
  undo();
  assert.equal(await isReleased(folder), true);
});

test("an adapter's released revision is recognised, and its own weights count", async () => {
  const adapter = largeFit('adapter', './base');
  fs.cpSync(largeSums(), join(adapter, 'base'), { recursive: true });
  assert.equal(await isReleased(adapter, RELEASED.adapter), true);
  overwrite(join(adapter, 'weights.safetensors'), 20_000, Uint8Array.of(1, 2, 3));
  assert.equal(await isReleased(adapter, RELEASED.adapter), false);
});

test('a released revision holds for a copy and for a variant that was there before, not for a later one', async () => {
  const [original, earlier, later] = [largeSums(), largeSums(), largeSums()];
  (await weightEdit(weightsOf(earlier)))();
  await untilSettled(weightsOf(earlier));
  assert.equal(await isReleased(earlier), true);
  (await weightEdit(weightsOf(later), 'model.layers.4.mlp.down_proj.weight'))();
  assert.deepEqual([await isReleased(original), await isReleased(later)], [true, false]);
  const copy = scratchFolder();
  fs.cpSync(earlier, copy, { recursive: true });
  assert.equal(await isReleased(copy), true);
});

test('a snapshot of the hub loses its commit as revision if it is edited', async (t) => {
  await startHub(t, 'test/fixtures/families/llama');
  const folder = (await resolveCheckpoint(REPOSITORY)).reader.path;
  for (const name of ['model.safetensors', 'config.json']) {
    const path = join(folder, name);
    await untilSettled(path);
    const undo = overwrite(path, fs.statSync(path).size - 1, Buffer.from(' '));
    assert.notEqual(await revisionOf(REPOSITORY), COMMIT);
    undo();
    assert.equal(await revisionOf(REPOSITORY), COMMIT);
  }
  fs.writeFileSync(join(folder, 'chat_template.jinja'), 'Q: {{ messages[-1].content }}');
  assert.notEqual(await revisionOf(REPOSITORY), COMMIT);
});
