// The LZ4 frame format, which Feather uses by default. Parquet's decompressors know only single blocks,
// while a frame's blocks copy from those before them.

const MAGIC = 0x184d2204;
const FLAGS = { blockChecksums: 0x10, contentSize: 0x08, dictionary: 0x01 };
const STORED = 0x80000000;
const MIN_MATCH = 4;

/** Unpacks one frame, which must hold exactly `size` bytes. */
export function decompressLz4Frame(frame: Uint8Array, size: number): Uint8Array {
  const input = Buffer.from(frame.buffer, frame.byteOffset, frame.length);
  const flags = input[4];
  if (input.readUInt32LE(0) !== MAGIC || flags & FLAGS.dictionary) throw new Error('no LZ4 frame');
  const output = new Uint8Array(size);
  let written = 0;
  let at = flags & FLAGS.contentSize ? 15 : 7;
  for (let header; (header = input.readUInt32LE(at)) !== 0;) {
    const block = input.subarray(at + 4, at + 4 + (header % STORED));
    if (header >= STORED) output.set(block, written);
    written = header >= STORED ? written + block.length : decompressBlock(block, output, written);
    at += 4 + block.length + (flags & FLAGS.blockChecksums ? 4 : 0);
  }
  if (written !== size) throw new Error('an LZ4 frame has the wrong size');
  return output;
}

/** Writes to `output` from `start`, and returns where it ended. A block alternates literals and matches. */
function decompressBlock(block: Buffer, output: Uint8Array, start: number): number {
  let at = 0;
  let written = start;
  const lengthFrom = (nibble: number): number => {
    let length = nibble;
    for (let more = nibble === 15; more; more = block[at++] === 255) length += block.readUInt8(at);
    return length;
  };
  for (;;) {
    const token = block.readUInt8(at++);
    const literals = lengthFrom(token >> 4);
    output.set(block.subarray(at, at + literals), written);
    written += literals;
    at += literals;
    if (at === block.length) return written;
    const distance = block.readUInt16LE(at);
    at += 2;
    const end = written + lengthFrom(token & 15) + MIN_MATCH;
    if (distance === 0 || distance > written || end > output.length)
      throw new Error('an LZ4 match is out of range');
    for (; written < end; written++) output[written] = output[written - distance];
  }
}
