// The tiny GGUF files that test/reference/gguf_fixtures.py writes, and changed forms of their headers.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { ggufReader } from '../../src/model/checkpoint/gguf-reader';
import { readGguf } from '../../src/model/gguf/header';
import { FIXTURES } from './lens';

export const ggufFixture = (name: string) => join(FIXTURES, 'gguf', `${name}.gguf`);

export const GGUF_FAMILIES = readdirSync(join(FIXTURES, 'gguf'))
  .filter((name) => name.endsWith('.json') && name !== 'types.json')
  .map((name) => name.replace(/\.json$/, ''));

/** A key that is set to undefined is removed. */
export async function changedGguf(name: string, keys = {}, change?) {
  const { paths, metadata, tensors } = await readGguf(ggufFixture(name), { skipVocabulary: true });
  const entries = Object.entries({ ...metadata, ...keys }).filter(([, value]) => value !== undefined);
  change?.(tensors);
  return { paths, tensors, metadata: Object.fromEntries(entries) };
}

export const readerOf = (file) => ggufReader({ id: 'tiny', file, guard: () => null, readTokenizer: null });
