// One message of a log, in OpenAI's shape or ShareGPT's, as a chat template takes it.
import { isRecord } from '../../common/json';
import type { Message, MessageRole } from '../messages';
import { readContent, type PlacedText } from './content';
import { faultIn, kindOfJson, plainJson, quotedBriefly, type Subject } from './fault';
import { presentFields, ROLE_ALIASES, type JsonPath } from './shapes';
import { readLabel, readToolCalls, type CallSurroundings, type ReadCalls } from './tools';

export interface ReadMessage {
  message: Message;
  /** Of its strings, in the order in which a template writes them. */
  strings: JsonPath[];
}

type Fields = Record<string, unknown>;

export const REASONING_FIELDS = ['reasoning_content', 'reasoning', 'thinking'];

/** `index` is the message's place in its list, and `path` leads to it. */
export function readMessage(
  value: unknown,
  index: number,
  path: JsonPath,
  around: CallSurroundings,
): ReadMessage {
  const unnamed = { name: `Turn ${index + 1}`, path };
  const given = plainJson(value, unnamed);
  if (!isRecord(given))
    throw faultIn(unnamed, `is ${kindOfJson(given)}. Write it as {"role": …, "content": …}.`);
  // Each field is taken out as it is read. Those that are left reach the template unchanged.
  const fields = presentFields(given);
  const isShareGpt = !('role' in fields) && 'from' in fields;
  const { role, written } = takeRole(fields, isShareGpt ? 'from' : 'role', unnamed);
  const turn = { name: `${unnamed.name} (${role})`, path };

  const textKeys = isShareGpt ? ['value', 'content'] : ['content', 'refusal'];
  const callKeys = [...(written === 'function_call' ? textKeys : []), 'tool_calls', 'function_call'];
  const { calls, strings: callStrings } = takeCalls(fields, callKeys, turn, around);
  const key = textKeys.find((name) => name in fields);
  const body = key === undefined ? undefined : readContent(take(fields, key), key, turn);
  const reasoning = takeReasoning(fields, turn) ?? body?.reasoning ?? [];
  if (!body && (role !== 'assistant' || calls.length + reasoning.length === 0))
    throw faultIn(turn, `has no "${textKeys[0]}". Give it its text, or remove the turn.`);
  for (const label of ['name', 'tool_call_id'])
    if (label in fields) fields[label] = readLabel(fields[label], label, turn);

  const absent = calls.length === 0 || isShareGpt ? '' : given.content === null ? null : undefined;
  const content = body?.content ?? absent;
  delete fields.content;
  return {
    message: {
      role,
      ...(content !== undefined && { content }),
      ...(reasoning.length > 0 && { reasoning_content: reasoning.map(({ text }) => text).join('\n') }),
      ...(calls.length > 0 && { tool_calls: calls }),
      ...fields,
    },
    strings: [...[...reasoning, ...(body?.texts ?? [])].map((text) => text.path), ...callStrings],
  };
}

function take(fields: Fields, key: string): unknown {
  const value = fields[key];
  delete fields[key];
  return value;
}

function takeRole(fields: Fields, key: string, turn: Subject): { role: MessageRole; written: string } {
  const known =
    key === 'from'
      ? 'system, human, gpt, function_call or observation'
      : 'system, developer, user, assistant or tool';
  const given = take(fields, key);
  if (given === undefined) throw faultIn(turn, `has no "role". Give it one of ${known}.`);
  const written = typeof given === 'string' ? given.trim().toLowerCase() : '';
  const role = ROLE_ALIASES.get(written);
  if (!role) throw faultIn(turn, `has the unknown role ${quotedBriefly(given)}. Use ${known}.`, key);
  return { role, written };
}

function takeCalls(
  fields: Fields,
  keys: readonly string[],
  turn: Subject,
  around: CallSurroundings,
): ReadCalls {
  const read = keys
    .map((key) => ({ key, given: take(fields, key) }))
    .filter(({ given }) => given !== undefined && given !== '')
    .map(({ key, given }) => readToolCalls(given, key, turn, around));
  return read.find(({ calls }) => calls.length > 0) ?? { calls: [], strings: [] };
}

/** Some servers write the same reasoning under two names. */
function takeReasoning(fields: Fields, turn: Subject): PlacedText[] | undefined {
  const own = fields.reasoning_content;
  if (own !== undefined && typeof own !== 'string')
    throw faultIn(
      turn,
      `has ${kindOfJson(own)} as its "reasoning_content". Give text, or leave it out.`,
      'reasoning_content',
    );
  const texts = REASONING_FIELDS.filter((key) => typeof fields[key] === 'string').map((key) => ({
    text: take(fields, key) as string,
    path: [...turn.path, key],
  }));
  const first = texts.find(({ text }) => text !== '');
  return first && [first];
}
