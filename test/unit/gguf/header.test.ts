import assert from 'node:assert/strict';
import { copyFileSync, readFileSync, rmSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { ggufConfig } from '../../../src/model/gguf/config';
import { readGguf, readGgufHeader } from '../../../src/model/gguf/header';
import { parseGgufHeader } from '../../../src/model/gguf/parse';
import { ggufFixture } from '../../support/gguf-files';
import { inputError, scratchFile, scratchFolder } from '../../support/scratch';

const WHOLE = readFileSync(ggufFixture('llama3'));
const HEADER_BYTES = [...parseGgufHeader('tiny', WHOLE, WHOLE.length).tensors.values()][0].offset;

const u32 = (value) => Buffer.from(Uint32Array.of(value).buffer);
const u64 = (value) => Buffer.from(BigUint64Array.of(BigInt(value)).buffer);
const text = (value) => Buffer.concat([u64(Buffer.byteLength(value)), Buffer.from(value)]);
const header = (tensors, keys, ...rest) =>
  Buffer.concat([Buffer.from('GGUF'), u32(3), u64(tensors), u64(keys), ...rest]);
const tensor = (name, axes, type, offset = 0) =>
  Buffer.concat([text(name), u32(axes.length), ...axes.map(u64), u32(type), u64(offset)]);

test('a header gives its keys, and its tensors with the outermost axis first', async () => {
  const { metadata, tensors } = await readGguf(ggufFixture('llama3'));
  assert.equal(metadata['llama.rope.freq_base'], 5000);
  assert.equal(metadata['tokenizer.ggml.add_bos_token'], true);
  assert.equal(metadata['tokenizer.ggml.tokens'].length, 384);
  const { type, shape, bytes } = tensors.get('blk.1.ffn_down.weight');
  assert.deepEqual([type.name, shape, bytes], ['Q8_0', [32, 96], 32 * 3 * 34]);

  const brief = await readGguf(ggufFixture('llama3'), { skipVocabulary: true });
  assert.equal(brief.metadata['tokenizer.ggml.tokens'], undefined);
  assert.deepEqual(brief.tensors, tensors);
});

test('a long header is fetched in stretches, and no byte twice', async () => {
  const long = 'x'.repeat(5 << 20);
  const file = Buffer.concat([
    header(0, 2, text('a'), u32(8), text(long), text('__proto__'), u32(10), u64(2 ** 40)),
    Buffer.alloc(30 << 20),
  ]);
  let end = 0;
  const { metadata } = await readGgufHeader('remote', file.length, async (offset, length) => {
    assert.equal(offset, end);
    return file.subarray(offset, (end += length));
  });
  assert.deepEqual(Object.entries(metadata), [
    ['a', long],
    ['__proto__', 2 ** 40],
  ]);
  assert.ok(end < file.length / 2);
});

test('a file that is cut off anywhere is refused as such', () => {
  const lengths = fc.oneof(fc.nat(HEADER_BYTES), fc.nat(WHOLE.length - 1));
  const check = (length) => {
    assert.throws(
      () => parseGgufHeader('tiny', WHOLE.subarray(0, length), length),
      inputError(/^tiny is cut off/),
    );
  };
  fc.assert(fc.property(lengths, check), { seed: 1, examples: [[0], [WHOLE.length - 1]] });
});

const REFUSALS: [Buffer, RegExp][] = [
  [Buffer.from('<!DOCTYPE html><html>'), /is not a GGUF file\. Choose/],
  [Buffer.from('version https://git-lfs.github.com/spec/v1'), /Git LFS pointer/],
  [Buffer.from('tjgg\x03\0\0\0'), /GGML format/],
  [Buffer.from('GGUF\x01\0\0\0'), /GGUF version 1, and only 2 and 3/],
  [Buffer.from('GGUF\x04\0\0\0'), /GGUF version 4/],
  [Buffer.from('GGUF\0\0\0\x03'), /big-endian/],
  [header(2 ** 40, 0), /claims 1099511627776 tensors/],
  [header(0, 2n ** 64n - 1n), /claims \d+ keys/],
  [header(0, 1, u64(2 ** 33)), /impossible length/],
  [header(0, 1, text('a'), u32(9), u32(0), u64(2 ** 31)), /claims 2147483648 items/],
  [header(0, 1, text('a'), u32(9), u32(9), u64(1)), /value of the unknown type 9/],
  [header(0, 1, text('a'), u32(77)), /value of the unknown type 77/],
  [header(0, 2, text('a\n'), u32(4), u32(1), text('a\n'), u32(4)), /the key "a\\n" twice/],
  [header(0, 1, text('general.alignment'), u32(4), u32(0)), /alignment/],
  [header(1, 0, text('t'), u32(2 ** 31)), /2147483648 axes/],
  [header(1, 0, tensor('t', [32], 99)), /stores "t" as the unknown type 99\. Choose another quantisation/],
  [header(1, 0, tensor('t', [33], 8)), /impossible shape/],
  [header(1, 0, tensor('t', [2 ** 40, 2 ** 40], 0)), /impossible shape/],
  [header(1, 0, tensor('t', [8], 0, 2 ** 45)), /cut off/],
  [header(2, 0, tensor('t', [8], 0), tensor('t', [8], 0, 32)), /the tensor "t" twice/],
  [header(2, 0, tensor('t', [16], 0), tensor('u', [8], 0, 32)), /"u" overlaps/],
];

test('a header that is foreign or absurd is refused from its first bytes, however large the file', () => {
  for (const [start, message] of REFUSALS)
    assert.throws(() => parseGgufHeader('x.gguf', start, 2 ** 36), inputError(message));
});

test('a changed byte of a header gives a model or an InputError', () => {
  const modelKeys = fc.nat(WHOLE.indexOf('tokenizer.ggml.tokens'));
  const table = fc.integer({ min: WHOLE.indexOf('rope_freqs') - 8, max: HEADER_BYTES });
  let refused = 0;
  const check = (at, value) => {
    const bytes = Buffer.from(WHOLE).fill(value, at, at + 1);
    try {
      ggufConfig({
        paths: ['x.gguf'],
        ...parseGgufHeader('x.gguf', bytes, bytes.length, { skipVocabulary: true }),
      });
    } catch (error) {
      refused += Number(inputError(/^(?!.*config\.json).*x\.gguf/)(error));
    }
  };
  fc.assert(fc.property(fc.oneof(modelKeys, table), fc.nat(255), check), { seed: 2, numRuns: 1000 });
  assert.ok(refused > 500);
});

test('what is no file is refused', async () => {
  await assert.rejects(readGguf(scratchFolder()), inputError(/is not a file/));
  await assert.rejects(readGguf(join(scratchFolder(), 'a.gguf')), inputError(/no such file/));
  await assert.rejects(readGguf(scratchFile('a.gguf', '')), inputError(/cut off/));
});

function copyParts() {
  const folder = scratchFolder();
  return [1, 2, 3].map((part) => {
    const name = `split-0000${part}-of-00003`;
    copyFileSync(ggufFixture(name), join(folder, `${name}.gguf`));
    return join(folder, `${name}.gguf`);
  });
}

test("any of llama-gguf-split's parts gives the whole file", async () => {
  const parts = copyParts();
  const contents = ({ tensors }) =>
    [...tensors].map(([name, { path, offset, bytes }]) => [
      name,
      readFileSync(path).subarray(offset, offset + bytes),
    ]);
  const whole = await readGguf(ggufFixture('llama3'));
  for (const part of parts) {
    const joined = await readGguf(part);
    assert.deepEqual(joined.paths, parts);
    assert.deepEqual(contents(joined), contents(whole));
    assert.deepEqual(ggufConfig(joined), ggufConfig(whole));
  }
});

test('a part that is missing, cut off, swapped or renamed is refused', async () => {
  const parts = copyParts();
  await assert.rejects(
    readGguf(scratchFile('model.gguf', readFileSync(parts[0]))),
    inputError(/one of 3 parts.*-00001-of-00003\.gguf/),
  );
  truncateSync(parts[2], 5000);
  await assert.rejects(readGguf(parts[0]), inputError(/00003-of-00003\.gguf is cut off: it has 5000 of/));
  copyFileSync(parts[1], parts[2]);
  await assert.rejects(readGguf(parts[0]), inputError(/do not belong together.*is not part 3/));
  rmSync(parts[1]);
  await assert.rejects(readGguf(parts[0]), inputError(/split-00002-of-00003\.gguf is missing/));
});
