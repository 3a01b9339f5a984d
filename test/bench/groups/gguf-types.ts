// How fast each of GGUF's types is unpacked, which the first load of a file waits for.
import { readFileSync } from 'node:fs';
import { readGguf } from '../../../src/model/gguf/header';
import { blockFormatOf, unpackBlocks } from '../../../src/model/gguf/unpack';
import { ggufFixture } from '../../support/gguf-files';
import { median, report } from '../report';

const WEIGHTS = 1 << 22;

export async function run() {
  for (const { path, type, offset, bytes } of (await readGguf(ggufFixture('types'))).tensors.values()) {
    if (!blockFormatOf(type)) continue;
    const blocks = Buffer.alloc(
      (WEIGHTS / type.weights) * type.bytes,
      readFileSync(path).subarray(offset, offset + bytes),
    );
    const times = Array.from({ length: 15 }, () => {
      const start = performance.now();
      unpackBlocks(type, blocks);
      return performance.now() - start;
    });
    report(`Unpacking ${type.name}, one thread`, WEIGHTS / median(times) / 1e3, 'M weights/s');
  }
}
