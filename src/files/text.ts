import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { InputError, withPlace } from '../common/errors';
import { formatBytes } from '../common/limits';
import { decodeText } from './encoding';
import { explainFault } from './faults';

export { decodeText };

/** Just under the longest string that JavaScript can hold. */
export const MAX_FILE_BYTES = 500e6;

/** A text file in any encoding that `decodeText` knows. A pipe, such as /dev/stdin, will do too. */
export async function readText(path: string, maxBytes = MAX_FILE_BYTES): Promise<string> {
  return decodeText(await readBytes(path, maxBytes), path);
}

/** Reads a text file and parses it. What is wrong with it is reported under its path. */
export async function parseFile<Value>(path: string, parse: (text: string) => Value): Promise<Value> {
  const text = await readText(path);
  return withPlace(path, () => parse(text));
}

export async function readBytes(path: string, maxBytes: number): Promise<Buffer> {
  const tooLarge = new InputError(`${path} is over the limit of ${formatBytes(maxBytes)}. Use a part of it.`);
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    if ((await stat(path)).size > maxBytes) throw tooLarge;
    // A pipe has no size to check beforehand.
    for await (const chunk of createReadStream(path, { highWaterMark: 1 << 20 }) as AsyncIterable<Buffer>) {
      length += chunk.length;
      if (length > maxBytes) throw tooLarge;
      chunks.push(chunk);
    }
  } catch (error) {
    throw explainFault(error, 'read', path);
  }
  return Buffer.concat(chunks);
}
