// A conversation's tools, and an assistant's calls of them.
import { isRecord } from '../../common/json';
import type { ToolCall } from '../messages';
import { schemaOfTool, type Tool } from '../tool-schema';
import { exactJson } from './exact-json';
import { faultIn, fromJsonText, kindOfJson, plainJson, quotedBriefly, type Subject } from './fault';
import { sourceWithin } from './json-text';
import { isPresent, presentFields, type JsonPath, type MessageHolder, type SourceOf } from './shapes';

/** Templates expect OpenAI's wrapper, which legacy `functions` and ShareGPT's tools lack. */
export function readTools({ fields, path, field }: MessageHolder, sourceOf: SourceOf): Tool[] {
  const key = isPresent(fields.tools) ? 'tools' : 'functions';
  if (!isPresent(fields[key]) || fields[key] === '') return [];
  const subject = { name: `The field "${key}"`, path: [...path, key] };
  const tools = plainJson(fromJsonText(fields[key], subject), subject) ?? [];
  if (!Array.isArray(tools))
    throw faultIn(subject, `is ${kindOfJson(tools)}. Give a list with a JSON schema for each tool.`);
  const wraps = key === 'functions' || field !== 'messages';
  const sourceIn = sourceWithin(fields[key], subject.path, sourceOf);
  return tools.map((given: unknown, index) => {
    const place = { name: `Tool ${index + 1}`, path: [...subject.path, index] };
    const tool = withoutNulls(plainJson(fromJsonText(given, place), place));
    if (!isRecord(tool)) throw faultIn(place, `is ${kindOfJson(tool)}. Give its JSON schema, as an object.`);
    const isBare = wraps && 'name' in tool;
    const text = exactJson(typeof given === 'string' ? given : sourceIn(place.path));
    // Nulls that a column filled in must go, and the same column has made its integers floats.
    if (text !== undefined && JSON.stringify(JSON.parse(text)) === JSON.stringify(tool))
      return isBare ? `{"type": "function", "function": ${text}}` : text;
    return isBare ? { type: 'function', function: tool } : tool;
  });
}

/** In Parquet, each tool has a null for every parameter of the others. A schema means null only as a value. */
function withoutNulls(schema: unknown): unknown {
  if (!isRecord(schema)) return schema;
  const kept = Object.entries(schema).flatMap(([key, value]): [string, unknown][] => {
    if (key === 'default' || key === 'const') return [[key, value]];
    return value === null ? [] : [[key, withoutNulls(value)]];
  });
  return Object.fromEntries(kept);
}

/** So too each call has a null for every argument of the others. A null for one of its tool's parameters is meant. */
function withoutFilledArguments(
  given: Record<string, unknown>,
  name: string,
  tools: readonly Tool[],
): Record<string, unknown> {
  const { parameters } = tools.map(schemaOfTool).find((schema) => schema.name === name) ?? {};
  if (!isRecord(parameters)) return given;
  const declared = Object.keys(parameters.properties ?? {});
  return Object.fromEntries(
    Object.entries(given).filter(([key, value]) => value !== null || declared.includes(key)),
  );
}

/** What a call is read with, from outside its message. */
export interface CallSurroundings {
  tools: readonly Tool[];
  sourceOf: SourceOf;
}

export interface ReadCalls {
  calls: ToolCall[];
  /** Of each call's name and string arguments. */
  strings: JsonPath[];
}

/** `given` is the message's field `key`: a list of calls, one call, or the JSON text of either. */
export function readToolCalls(
  given: unknown,
  key: string,
  turn: Subject,
  { tools, sourceOf }: CallSurroundings,
): ReadCalls {
  const subject = { name: `${turn.name} has a "${key}" that`, path: [...turn.path, key] };
  const value = plainJson(fromJsonText(given, subject), subject) ?? [];
  const sourceIn = sourceWithin(given, subject.path, sourceOf);
  const items: unknown[] = Array.isArray(value) ? value : [value];
  const read = items.map((item, index) =>
    readCall(
      item,
      {
        name: `${turn.name}, tool call ${index + 1},`,
        path: Array.isArray(value) ? [...subject.path, index] : subject.path,
      },
      { tools, sourceOf: sourceIn },
    ),
  );
  return {
    calls: read.map(({ call }) => call),
    strings: typeof given === 'string' ? [subject.path] : read.flatMap(({ strings }) => strings),
  };
}

function readCall(
  given: unknown,
  subject: Subject,
  { tools, sourceOf }: CallSurroundings,
): { call: ToolCall; strings: JsonPath[] } {
  const shape = 'Write it as {"function": {"name": …, "arguments": …}}.';
  if (!isRecord(given)) throw faultIn(subject, `is ${kindOfJson(given)}. ${shape}`);
  const fields = presentFields(given);
  const { id, type = 'function', function: wrapped, ...rest } = fields;
  if (type !== 'function')
    throw faultIn(
      subject,
      `has the type ${quotedBriefly(type)}, and only calls of functions can be read. ${shape}`,
    );
  const called = isRecord(wrapped) ? presentFields(wrapped) : rest;
  const path = isRecord(wrapped) ? [...subject.path, 'function'] : subject.path;
  const { name, arguments: values = {} } = called;
  if (typeof name !== 'string') throw faultIn(subject, `names no function. ${shape}`);
  if (typeof values !== 'string' && !isRecord(values))
    throw faultIn(subject, `has ${kindOfJson(values)} as its arguments. Give an object, or its JSON text.`);
  const kept = isRecord(values) ? withoutFilledArguments(values, name, tools) : values;
  const isWhole = isRecord(values) && Object.keys(kept).length === Object.keys(values).length;
  const exact = isWhole ? exactJson(sourceOf([...path, 'arguments'])) : undefined;
  return {
    call: {
      ...(id !== undefined && { id: readLabel(id, 'id', subject) }),
      ...((!isRecord(wrapped) || 'type' in fields) && { type }),
      ...(isRecord(wrapped) && rest),
      function: { ...called, name, arguments: exact ?? kept },
    },
    strings: [[...path, 'name'], ...stringsIn(values, [...path, 'arguments'])],
  };
}

/** An id or a name, which some logs write as a number. */
export function readLabel(value: unknown, key: string, subject: Subject): string {
  if (typeof value === 'string' || typeof value === 'number') return String(value);
  throw faultIn(subject, `has ${kindOfJson(value)} as its "${key}". Give text, or leave it out.`, key);
}

function stringsIn(value: unknown, path: JsonPath): JsonPath[] {
  if (typeof value === 'string') return [path];
  if (Array.isArray(value)) return value.flatMap((item, index) => stringsIn(item, [...path, index]));
  return isRecord(value)
    ? Object.entries(value).flatMap(([key, item]) => stringsIn(item, [...path, key]))
    : [];
}
