// From a value in a file to the text of a cell, along the column's path. Every format ends here.
import { InputError } from '../../common/errors';
import { isRecord } from '../../common/json';
import { findColumn, listNames, type Cell, type Column, type Match } from './columns';
import { ELLIPSIS, parseLiteral } from './literal';

/** A value that has no text, such as an image. It is refused only if a column asks for it. */
export class Unreadable {
  /** Follows the column's name in the message, and ends with the way out. */
  constructor(readonly fault: string) {}
}

/** The end of a path that leads nowhere. */
class Absent extends Unreadable {}

const PATHS_SUGGESTED = 3;
const DEPTH_SUGGESTED = 6;

/** `value` is what the row holds in the column that `match` found. `place` begins a message. */
export function cellOf(value: unknown, match: Match, column: Column, place: string): Cell | undefined {
  const end = follow(value, match.rest, match.name, place);
  if (column.raw) return { text: '', value: end };
  const name = [match.name, ...match.rest].join('.');
  const cell = column.list ? listOf(end) : textOf(end);
  if (typeof cell === 'string') return { text: cell };
  if (cell && !(cell instanceof Unreadable)) return cell;
  if (column.optional && (cell instanceof Absent || !column.named)) return undefined;
  throw new InputError(`${place}: ${JSON.stringify(name)} ${cell?.fault ?? nestedFault(end, name, column)}`);
}

/**
 * A number picks an item of a list, from its end if it is negative. A name picks that field of each item. `trail`
 * led to `value`.
 */
function follow(value: unknown, steps: string[], trail: string, place: string): unknown {
  if (steps.length === 0 || value === null || value === undefined || value instanceof Unreadable)
    return value;
  const inner = typeof value === 'string' ? parseLiteral(value) : value;
  const absent = (reason: string): Absent => new Absent(`is missing, as ${JSON.stringify(trail)} ${reason}.`);
  if (Array.isArray(inner)) {
    if (inner.includes(ELLIPSIS)) return SHORTENED;
    if (!/^-?\d+$/.test(steps[0])) {
      const fields = inner.map((item, index) => follow(item, steps, `${trail}.${index}`, place));
      return fields.find((field) => field instanceof Absent) ?? fields;
    }
    const index = Number(steps[0]);
    if (index < inner.length && index >= -inner.length)
      return follow(inner.at(index), steps.slice(1), `${trail}.${index}`, place);
    return absent(`has ${inner.length} items, numbered from 0. Name one of them, or remove the row`);
  }
  if (!isRecord(inner)) return absent('holds no list or object. End the path there');
  const keys = Object.keys(inner);
  const match = findColumn(keys, steps.join('.'), place);
  if (!match) return absent(`has no such field. Name one that it has: ${listNames(keys)}`);
  return follow(inner[match.name], match.rest, `${trail}.${match.name}`, place);
}

const SHORTENED = new Unreadable('holds a list that NumPy shortened with "...". Save the data as JSONL.');

/** Undefined for a list or an object. */
function textOf(value: unknown): string | Unreadable | undefined {
  if (typeof value === 'string' || value instanceof Unreadable) return value;
  if (value === null || value === undefined || (typeof value === 'number' && !Number.isFinite(value)))
    return new Unreadable('has no value. Fill it, or remove the row.');
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER)
    return new Unreadable('is a number too long to read exactly. Put it in quotes.');
  if (typeof value === 'number' || typeof value === 'boolean' || typeof value === 'bigint')
    return String(value);
  return undefined;
}

/** Text is a list only if its items are in quotes, since `[1, 2]` may be an interval. */
function listOf(value: unknown): Cell | string | Unreadable | undefined {
  if (typeof value === 'string') {
    const items = parseLiteral(value);
    if (!Array.isArray(items)) return value;
    if (items.every((item) => typeof item === 'string')) return { text: value, items };
    if (!items.some((item) => typeof item === 'string')) return value;
    if (items.includes(ELLIPSIS)) return SHORTENED;
    const cell = listOf(items);
    return cell instanceof Unreadable ? cell : value;
  }
  if (!Array.isArray(value)) return textOf(value);
  const items = value.map(textOf);
  if (items.every((item) => typeof item === 'string')) {
    const json = items.map((item, index) => (typeof value[index] === 'string' ? JSON.stringify(item) : item));
    return { text: `[${json.join(',')}]`, items };
  }
  const unreadable = items.find((item) => item instanceof Unreadable);
  return unreadable && new Unreadable(`has an item that ${unreadable.fault}`);
}

function nestedFault(value: unknown, name: string, column: Column): string {
  const paths = usablePaths(value, name, column.list).slice(0, PATHS_SUGGESTED);
  const shown = paths.map((path) => JSON.stringify(path)).join(' or ');
  const wayOut = shown ? `Name a path into it, such as ${shown}` : 'Name a column of text';
  return `holds ${Array.isArray(value) ? 'a list' : 'an object'}. ${wayOut}.`;
}

/** The paths from `path`, whose value this is, to a text or with `list` also to a list of texts. */
export function usablePaths(value: unknown, path: string, list: boolean, depth = DEPTH_SUGGESTED): string[] {
  const cell = list ? listOf(value) : textOf(value);
  if (cell !== undefined) return cell instanceof Unreadable ? [] : [path];
  if (depth === 0) return [];
  const first: unknown = Array.isArray(value) ? value[0] : undefined;
  const steps = isRecord(value) ? Object.keys(value) : list && isRecord(first) ? Object.keys(first) : [];
  // After a field of each item, a number would pick from the field, and not from the items.
  const paths = steps.flatMap((step) =>
    usablePaths(follow(value, [step], path, path), `${path}.${step}`, list, isRecord(value) ? depth - 1 : 0),
  );
  return paths.length > 0 ? paths : usablePaths(first, `${path}.0`, list, depth - 1);
}
