// A safetensors file is an 8-byte length, a JSON table of that length, and then the tensors' bytes.
import { realpathSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { z } from 'zod';
import { InputError } from '../../common/errors';
import { explainFault } from '../../files/faults';
import { withUnstackedExperts } from './stacked-experts';
import { Weights, type StoredTensor } from './weights';

const ELEMENT_BYTES: Record<string, number | undefined> = { F32: 4, F16: 2, BF16: 2, U8: 1 };
/** The format's own limit. */
const MAX_HEADER_BYTES = 100_000_000;

const count = z.int().nonnegative();
const entry = z.object({ dtype: z.string(), shape: z.array(count), data_offsets: z.tuple([count, count]) });
const table = z.record(z.string(), z.unknown());

function elementsOf(shape: readonly number[]): number {
  return shape.reduce((product, size) => product * size, 1);
}

/** The tensors of all these files. `owner` and `prefixes` are as `Weights` takes them. */
export async function openSafetensors(
  owner: string,
  paths: readonly string[],
  prefixes?: readonly string[],
): Promise<Weights> {
  // ONNX Runtime refuses links that leave a folder, and the Hugging Face cache is made of those.
  const files = await Promise.all(paths.map((path) => readSafetensors(realpathSync(path))));
  const stored = new Map(files.flatMap((tensors) => [...tensors]));
  return new Weights(owner, withUnstackedExperts(owner, stored), prefixes);
}

export async function readSafetensors(path: string): Promise<Map<string, StoredTensor>> {
  const file = await open(path).catch((error: unknown) => {
    throw explainFault(error, 'read', path);
  });
  try {
    const { size } = await file.stat();
    const { buffer: lead } = await file.read(Buffer.alloc(8), 0, 8, 0);
    const length = Number(lead.readBigUInt64LE());
    if (length > MAX_HEADER_BYTES || 8 + length > size) throw damaged(path, 'it has no whole header');
    const { buffer } = await file.read(Buffer.alloc(length), 0, length, 8);
    return parseHeader(path, buffer.toString(), 8 + length, size);
  } finally {
    await file.close();
  }
}

function parseHeader(path: string, text: string, start: number, size: number): Map<string, StoredTensor> {
  let header: Record<string, unknown>;
  try {
    header = table.parse(JSON.parse(text));
  } catch {
    throw damaged(path, 'its header is not a JSON object');
  }
  const tensors = new Map<string, StoredTensor>();
  for (const [name, value] of Object.entries(header)) {
    if (name === '__metadata__') continue;
    const quoted = JSON.stringify(name);
    const parsed = entry.safeParse(value);
    if (!parsed.success) throw damaged(path, `the entry for ${quoted} is not valid`);
    const { dtype, shape, data_offsets: range } = parsed.data;
    const bytes = range[1] - range[0];
    const each = Object.hasOwn(ELEMENT_BYTES, dtype) ? ELEMENT_BYTES[dtype] : undefined;
    if (bytes < 0 || (each && bytes !== each * elementsOf(shape))) {
      throw damaged(path, `the size of ${quoted} does not fit its shape`);
    }
    if (start + range[1] > size) throw damaged(path, `it ends before ${quoted} does`);
    tensors.set(name, { path, dtype, shape, offset: start + range[0], bytes });
  }
  return tensors;
}

function damaged(path: string, cause: string): InputError {
  return new InputError(`${path} is damaged: ${cause}. Delete it and get the file again.`);
}

/** The bytes that come before the given tensors' data, which must follow in the same order. */
export function safetensorsHeader(
  tensors: readonly { name: string; dtype: 'F32' | 'U8'; shape: readonly number[] }[],
): Uint8Array {
  let end = 0;
  const entries = tensors.map(({ name, dtype, shape }) => {
    const range = [end, (end += ELEMENT_BYTES[dtype]! * elementsOf(shape))];
    return [name, { dtype, shape, data_offsets: range }];
  });
  const text = Buffer.from(JSON.stringify(Object.fromEntries(entries)));
  const header = Buffer.alloc(64 * Math.ceil((text.length + 8) / 64), ' ');
  header.writeBigUInt64LE(BigInt(header.length - 8));
  text.copy(header, 8);
  return header;
}
