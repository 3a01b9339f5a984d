// Where the members of a zip archive lie, so that one of gigabytes can be read a stretch at a time.
import { InputError } from '../../common/errors';

export type ReadBytes = (offset: number, length: number) => Buffer;

export interface ZipMember {
  offset: number;
  bytes: number;
}

const SIGNATURES = {
  member: 0x04034b50,
  entry: 0x02014b50,
  end: 0x06054b50,
  end64: 0x06064b50,
  locator64: 0x07064b50,
};
const SIZES = { member: 30, entry: 46, end: 22, end64: 56, locator64: 20 };
const MAX_COMMENT_BYTES = 0xffff;
const MAX_DIRECTORY_BYTES = 16e6;
/** In a 32-bit field, it says that the value is in the entry's zip64 field. */
const IN_ZIP64 = 0xffffffff;
const ZIP64_FIELD = 1;

export function isZip(start: Buffer): boolean {
  return start.length >= 4 && start.readUInt32LE() === SIGNATURES.member;
}

/** For each name, a function that finds its bytes. Only members that are stored uncompressed can be found. */
export function listZip(size: number, readBytes: ReadBytes): Map<string, () => ZipMember> {
  const read: ReadBytes = (offset, length) => {
    if (offset < 0 || offset + length > size) throw damaged();
    return readBytes(offset, length);
  };
  const directory = readDirectory(size, read);
  const members = new Map<string, () => ZipMember>();
  for (let at = 0; at < directory.length;) {
    const entry = record(directory.subarray(at), 'entry');
    const nameEnd = SIZES.entry + entry.readUInt16LE(28);
    const extraEnd = nameEnd + entry.readUInt16LE(30);
    members.set(entry.toString('utf8', SIZES.entry, nameEnd), () => {
      if (entry.readUInt16LE(10) !== 0)
        throw new InputError('It was compressed after PyTorch wrote it. Save it again with torch.save.');
      const wide = zip64Values(entry.subarray(nameEnd, extraEnd));
      const [bytes, , start] = [24, 20, 42].map((field) => {
        const value = entry.readUInt32LE(field) === IN_ZIP64 ? wide.shift() : entry.readUInt32LE(field);
        if (value === undefined) throw damaged();
        return value;
      });
      const header = record(read(start, SIZES.member), 'member');
      const offset = start + SIZES.member + header.readUInt16LE(26) + header.readUInt16LE(28);
      if (offset + bytes > size) throw damaged();
      return { offset, bytes };
    });
    at += extraEnd + entry.readUInt16LE(32);
  }
  return members;
}

function readDirectory(size: number, read: ReadBytes): Buffer {
  const length = Math.min(size, SIZES.locator64 + SIZES.end + MAX_COMMENT_BYTES);
  const tail = read(size - length, length);
  let at = length - SIZES.end;
  while (at >= 0 && tail.readUInt32LE(at) !== SIGNATURES.end) at--;
  if (at < 0) throw damaged();
  let [bytes, offset] = [tail.readUInt32LE(at + 12), tail.readUInt32LE(at + 16)];
  const locator = at - SIZES.locator64;
  if (locator >= 0 && tail.readUInt32LE(locator) === SIGNATURES.locator64) {
    const end = record(read(wideAt(tail, locator + 8), SIZES.end64), 'end64');
    [bytes, offset] = [wideAt(end, 40), wideAt(end, 48)];
  }
  if (bytes > MAX_DIRECTORY_BYTES) throw damaged();
  return read(offset, bytes);
}

function zip64Values(extra: Buffer): number[] {
  for (let at = 0; at + 4 <= extra.length; at += 4 + extra.readUInt16LE(at + 2)) {
    if (extra.readUInt16LE(at) !== ZIP64_FIELD) continue;
    const field = extra.subarray(at + 4, at + 4 + extra.readUInt16LE(at + 2));
    return Array.from({ length: field.length >> 3 }, (_, index) => wideAt(field, 8 * index));
  }
  return [];
}

function record(bytes: Buffer, kind: keyof typeof SIZES): Buffer {
  if (bytes.length < SIZES[kind] || bytes.readUInt32LE() !== SIGNATURES[kind]) throw damaged();
  return bytes;
}

function wideAt(bytes: Buffer, at: number): number {
  return Number(bytes.readBigUInt64LE(at));
}

function damaged(): InputError {
  return new InputError('It is cut off or damaged. Fetch it again.');
}
