import assert from 'node:assert/strict';
import { closeSync, openSync, readFileSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { readTorchFile, TorchTensor } from '../../../src/model/torch/torch-file';
import { listZip } from '../../../src/model/torch/zip';
import { FIXTURES, readFixture } from '../../support/lens';
import { inputError, scratchFile } from '../../support/scratch';

const pathOf = (name: string) => join(FIXTURES, 'lenses', name);
const SAVED = readFileSync(pathOf('views-2.pt'));
const { views } = readFixture('lenses', 'expected.json');

function viewsIn(path: string) {
  const saved = readTorchFile(path) as Map<string, Map<string, TorchTensor[]>>;
  const read = (tensor: TorchTensor) => ({ shape: tensor.shape, floats: [...tensor.floats()] });
  return Object.fromEntries([...saved.get('views')].map(([type, own]) => [type, own.map(read)]));
}

/** Little-endian, each with its width in bytes. */
function fields(...values: [value: number, width: number][]): Buffer {
  const bytesOf = ([value, width]) => Array.from({ length: width }, (_, at) => (value / 256 ** at) % 256);
  return Buffer.from(values.flatMap(bytesOf));
}

/** The same members with zip64's records, after a hole of `gap` bytes. */
function rewritten(gap: number, change = (_: string, data: Buffer) => data, method = 0): string {
  const path = scratchFile('wide.pt', fields([0x04034b50, 4]));
  const file = openSync(path, 'r+');
  let at = gap;
  const write = (...parts: Buffer[]) => (at += writeSync(file, Buffer.concat(parts), 0, undefined, at));
  const members = listZip(SAVED.length, (offset, length) => SAVED.subarray(offset, offset + length));
  const entries = [...members].flatMap(([text, find]) => {
    const { offset, bytes } = find();
    const [name, data, start] = [Buffer.from(text), change(text, SAVED.subarray(offset, offset + bytes)), at];
    write(fields([0x04034b50, 26], [name.length, 4]), name, data);
    return [
      fields([0x02014b50, 10], [method, 10], [2 ** 32 - 1, 4], [2 ** 32 - 1, 4], [name.length, 2], [28, 12]),
      ...[fields([2 ** 32 - 1, 4]), name],
      fields([1, 2], [24, 2], [data.length, 8], [data.length, 8], [start, 8]),
    ];
  });
  const [start, end] = [at, write(...entries)];
  write(fields([0x06064b50, 40], [end - start, 8], [start, 8], [0x07064b50, 8], [end, 12], [0x06054b50, 22]));
  closeSync(file);
  return path;
}

for (const protocol of [2, 4]) {
  test(`views with strides and offsets, in each type, equal PyTorch's under pickle protocol ${protocol}`, () => {
    const path = pathOf(`views-${protocol}.pt`);
    assert.deepEqual(viewsIn(path), views);
    const values = [null, true, -3, 300, 70000, 2 ** 40, -(2 ** 40), 0.25, 'naïve', [1], [1, 2, 3, 4], []];
    assert.deepEqual((readTorchFile(path) as Map<string, unknown>).get('values'), values);
  });
}

test('members beyond 4 GB are found through zip64', () => {
  // Windows would write the hole out.
  assert.deepEqual(viewsIn(rewritten(process.platform === 'win32' ? 4 : 5e9)), views);
});

test('what is not plain data from torch.save is refused, and named', () => {
  const changed = (ending: string, change: (data: Buffer) => Buffer) =>
    rewritten(4, (name, data) => (name.endsWith(ending) ? change(data) : data));
  const cases: [string, RegExp][] = [
    [pathOf('with-object.pt'), /with-object\.pt: It holds "datetime\.date"/],
    [changed('data.pkl', () => Buffer.from([0x80, 2, 0x81])), /opcode 0x81/],
    [pathOf('legacy.pt'), /not a file from torch\.save/],
    [scratchFile('empty.pt', ''), /not a file from torch\.save/],
    [scratchFile('lfs.pt', 'version https://git-lfs.github.com/spec/v1\n'), /Git LFS pointer/],
    [scratchFile('cut.pt', SAVED.subarray(0, 3000)), /cut off/],
    [changed('byteorder', () => Buffer.from('big')), /big-endian/],
    [changed('data/0', (data) => data.subarray(4)), /damaged/],
    [rewritten(4, undefined, 8), /compressed/],
  ];
  for (const [path, message] of cases) assert.throws(() => readTorchFile(path), inputError(message));
});

test('a file with changed bytes is read or refused, and never fails in another way', () => {
  const path = scratchFile('changed.pt', '');
  const change = fc.tuple(fc.nat(SAVED.length - 1), fc.nat(255));
  let refused = 0;
  const property = fc.property(fc.array(fc.noBias(change), { minLength: 1, maxLength: 3 }), (changes) => {
    const bytes = Buffer.from(SAVED);
    for (const [at, byte] of changes) bytes[at] = byte;
    writeFileSync(path, bytes);
    try {
      readTorchFile(path);
    } catch (error) {
      inputError(/changed\.pt/)(error);
      refused++;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
  assert.ok(refused > 30, `${refused} were refused`);
});
