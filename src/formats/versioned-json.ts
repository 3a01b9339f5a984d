import type { z } from 'zod';
import { InputError, messageOf } from '../common/errors';
import { isRecord } from '../common/json';

type Fields = Record<string, unknown>;

/** A kind of JSON file that Decode Lens stores. */
export interface StoredFormat<Value> {
  /** What messages call such a file. */
  noun: string;
  format: string;
  version: number;
  /** Entry n turns version n into version n + 1. */
  migrations: Record<number, (older: Fields) => Fields>;
  schema: z.ZodType<Value>;
}

export function parseStored<Value>(text: string, stored: StoredFormat<Value>): Value {
  const fields = parseJson(text, stored.noun);
  if (!isRecord(fields) || fields.format !== stored.format) {
    throw new InputError(`This is not a Decode Lens ${stored.noun}: its "format" is not "${stored.format}".`);
  }
  const result = stored.schema.safeParse(migrate(fields, stored));
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  throw damaged(stored.noun, `${printPath(path)}: ${message}`);
}

export function damaged(noun: string, cause: string): InputError {
  return new InputError(`The ${noun} is damaged: ${cause.replace(/\s+/g, ' ')}.`);
}

function parseJson(text: string, noun: string): unknown {
  const json = text.replace(/^\uFEFF/, '');
  if (!/\S/.test(json)) throw new InputError(`The ${noun} file is empty.`);
  try {
    return JSON.parse(json);
  } catch (error) {
    if (!/^\s*\{/.test(json)) throw new InputError(`This is not a Decode Lens ${noun}: it is not JSON.`);
    throw damaged(noun, `it is cut off or is not valid JSON (${messageOf(error)})`);
  }
}

function migrate(fields: Fields, stored: StoredFormat<unknown>): Fields {
  const { noun, version, migrations } = stored;
  const found = fields.version;
  if (found === version || typeof found !== 'number') return fields;
  if (found > version) {
    throw new InputError(
      `The ${noun} has version ${found}, and this release reads up to ${version}. Update Decode Lens to open it.`,
    );
  }
  if (!(found in migrations)) return fields;
  return migrate({ ...migrations[found](fields), version: found + 1 }, stored);
}

function printPath(path: readonly PropertyKey[]): string {
  return path
    .map((key) => (typeof key === 'number' ? `[${key}]` : `.${String(key)}`))
    .join('')
    .slice(1);
}
