// What is wrong with a conversation, and where in it.
import { InputError } from '../../common/errors';
import { syntaxFault } from '../../common/json';
import type { JsonPath } from './shapes';

/** Its path lets a reader of text name the line. */
export class ConversationFault extends InputError {
  constructor(
    message: string,
    readonly path: JsonPath,
  ) {
    super(message);
  }
}

/** A value of the conversation, with what to call it in a message. */
export interface Subject {
  /** Such as "Turn 3 (user)". */
  name: string;
  path: JsonPath;
}

export function faultIn({ name, path }: Subject, what: string, ...within: JsonPath): ConversationFault {
  return new ConversationFault(`${name} ${what}`, [...path, ...within]);
}

/** Such as "a number". */
export function kindOfJson(value: unknown): string {
  if (value === null || value === undefined) return 'null';
  if (Array.isArray(value)) return 'a list';
  return typeof value === 'object' ? 'an object' : typeof value === 'string' ? 'text' : `a ${typeof value}`;
}

/** Short, and on one line. */
export function quotedBriefly(value: unknown): string {
  const text = JSON.stringify(value).replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, ' ');
  return text.length > 40 ? `${text.slice(0, 39)}…` : text;
}

/** Far more than a tool's schema needs, and far less than overflows the stack of what reads it later. */
const MAX_DEPTH = 100;

/** A copy that holds only what JSON can. Parquet's integers arrive as bigints, and a program may pass anything. */
export function plainJson(value: unknown, subject: Subject): unknown {
  const depths = new Map<unknown, number>();
  const text = JSON.stringify(value, function (this: unknown, _, item: unknown) {
    const depth = (depths.get(this) ?? 0) + 1;
    if (depth > MAX_DEPTH)
      throw faultIn(subject, `is nested more than ${MAX_DEPTH} levels deep. Leave out the field that is.`);
    if (typeof item !== 'object' || item === null) return typeof item === 'bigint' ? Number(item) : item;
    // A copy is never its own ancestor, so a cycle meets the limit too.
    const copy = Array.isArray(item) ? [...(item as unknown[])] : { ...item };
    depths.set(copy, depth);
    return copy;
  }) as string | undefined;
  return text === undefined ? null : JSON.parse(text);
}

/** Data sets often keep a list as its JSON text, since a column has one type. */
export function fromJsonText(value: unknown, subject: Subject): unknown {
  if (typeof value !== 'string') return value;
  try {
    return JSON.parse(value);
  } catch (error) {
    const wayOut = /^\s*\[?\s*\{\s*'/.test(value)
      ? 'It looks like a Python value: write it with json.dumps.'
      : 'Correct it.';
    throw faultIn(subject, `is text that is not valid JSON (${syntaxFault(error)}). ${wayOut}`);
  }
}
