// Reads the headers of a GGUF file, or of all the parts that llama-gguf-split made of one.
import { existsSync } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { InputError } from '../../common/errors';
import { explainFault } from '../../files/faults';
import {
  damagedGguf,
  parseGgufHeader,
  quoted,
  type GgufHeader,
  type GgufTensor,
  type HeaderOptions,
} from './parse';

export interface GgufFile extends GgufHeader {
  /** Every part, in order. The first holds the metadata. */
  paths: string[];
}

const PART_ENDING = /-\d{5}-of-(\d{5})(\.gguf)$/i;
const FIRST_BYTES = 1 << 20;

/** Any part of a split file may be named. */
export async function readGguf(path: string, options?: HeaderOptions): Promise<GgufFile> {
  const named = await readPart(path, options);
  const count = named.metadata['split.count'];
  if (typeof count !== 'number' || count <= 1) return { ...named, paths: [path] };
  const paths = partNames(path);
  if (paths.length !== count) {
    const ending = `-00001-of-${String(count).padStart(5, '0')}.gguf`;
    throw new InputError(
      `${path} is one of ${count} parts. Keep them in one folder, under names that end like ${ending}.`,
    );
  }
  const missing = paths.find((part) => !existsSync(part));
  if (missing) {
    throw new InputError(
      `${path} is one of ${count} parts, and ${basename(missing)} is missing. Put it in the same folder.`,
    );
  }
  const parts: GgufHeader[] = [];
  for (const part of paths) parts.push(part === path ? named : await readPart(part, options));
  return joinParts(paths, parts);
}

/** The names of all the parts, going by the name of one. */
export function partNames(name: string): string[] {
  const length = Number(PART_ENDING.exec(name)?.[1]);
  if (!length) return [name];
  return Array.from({ length }, (_, index) =>
    name.replace(PART_ENDING, `-${String(index + 1).padStart(5, '0')}-of-$1$2`),
  );
}

export function joinParts(paths: string[], parts: readonly GgufHeader[]): GgufFile {
  const [{ metadata }] = parts;
  const tensors = new Map<string, GgufTensor>();
  const mixed = (cause: string): InputError =>
    new InputError(`The parts of ${paths[0]} do not belong together: ${cause}. Get them all again.`);
  parts.forEach((part, index) => {
    if ((part.metadata['split.no'] ?? 0) !== index)
      throw mixed(`${basename(paths[index])} is not part ${index + 1}`);
    for (const [name, tensor] of part.tensors) {
      if (tensors.has(name)) throw mixed(`two of them hold ${quoted(name)}`);
      tensors.set(name, tensor);
    }
  });
  if ((metadata['split.tensors.count'] ?? tensors.size) !== tensors.size)
    throw mixed('their tensors do not add up');
  return { paths, metadata, tensors };
}

/** `read` gives a stretch of a file that has `size` bytes, wherever it is. It is asked for no byte twice. */
export async function readGgufHeader(
  path: string,
  size: number,
  read: (offset: number, length: number) => Promise<Uint8Array>,
  options?: HeaderOptions,
): Promise<GgufHeader> {
  let start: Uint8Array = new Uint8Array();
  for (let length = FIRST_BYTES; ; length *= 4) {
    const wanted = Math.min(length, size) - start.length;
    const more = wanted > 0 ? await read(start.length, wanted) : new Uint8Array();
    if (more.length !== wanted) throw damagedGguf(path, 'its size changed while it was read');
    start = Buffer.concat([start, more]);
    const header = parseGgufHeader(path, start, size, options);
    if (header) return header;
  }
}

async function readPart(path: string, options?: HeaderOptions): Promise<GgufHeader> {
  try {
    // Opening a named pipe would wait for ever.
    const found = await stat(path);
    if (!found.isFile()) throw new InputError(`${path} is not a file. Name a GGUF file.`, 'select-model');
    const file = await open(path);
    const read = async (offset: number, length: number): Promise<Uint8Array> => {
      const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, offset);
      return buffer.subarray(0, bytesRead);
    };
    return await readGgufHeader(path, found.size, read, options).finally(() => file.close());
  } catch (error) {
    throw explainFault(error, 'read', path);
  }
}
