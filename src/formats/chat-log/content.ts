// A message's content: text, or a list of parts.
import { isRecord } from '../../common/json';
import type { TextPart } from '../messages';
import { faultIn, kindOfJson, quotedBriefly, type Subject } from './fault';
import { presentFields, type JsonPath } from './shapes';

/** A text of the log, and where it stands. */
export interface PlacedText {
  text: string;
  path: JsonPath;
}

export interface ReadContent {
  content: string | TextPart[];
  texts: PlacedText[];
  reasoning: PlacedText[];
}

const TEXT_TYPES: readonly unknown[] = ['text', 'input_text', 'output_text', 'refusal'];
const REASONING_TYPES: readonly unknown[] = ['thinking', 'reasoning', 'reasoning_text'];
const TEXT_FIELDS = ['text', 'refusal', 'thinking', 'reasoning'];

/** `given` is the message's field `key`. */
export function readContent(given: unknown, key: string, turn: Subject): ReadContent {
  const path = [...turn.path, key];
  if (typeof given === 'string') return { content: given, texts: [{ text: given, path }], reasoning: [] };
  if (!Array.isArray(given))
    throw faultIn(turn, `has ${kindOfJson(given)} as its "${key}". Give text, or a list of text parts.`, key);
  const parts = given.map((part, index) =>
    readPart(part, { name: `${turn.name}, part ${index + 1},`, path: [...path, index] }),
  );
  const texts = parts.flatMap((part) => (part.isReasoning ? [] : part.texts));
  return {
    content: texts.length === 0 ? '' : texts.map(({ text }) => ({ type: 'text', text })),
    texts,
    reasoning: parts.flatMap((part) => (part.isReasoning ? part.texts : [])),
  };
}

function readPart(part: unknown, subject: Subject): { texts: PlacedText[]; isReasoning: boolean } {
  if (typeof part === 'string') return { texts: [{ text: part, path: subject.path }], isReasoning: false };
  const shape = 'Write it as {"type": "text", "text": …}.';
  if (!isRecord(part)) throw faultIn(subject, `is ${kindOfJson(part)}. ${shape}`);
  const fields = presentFields(part);
  const { type = 'text' } = fields;
  const isReasoning = REASONING_TYPES.includes(type);
  if (!isReasoning && !TEXT_TYPES.includes(type)) {
    const wayOut =
      type === 'tool_use' || type === 'tool_result'
        ? 'Write a call in "tool_calls", and its result as a message with the role "tool".'
        : 'Remove that part, or describe it in words.';
    throw faultIn(subject, `has the type ${quotedBriefly(type)}, and only text can be read. ${wayOut}`);
  }
  const key = TEXT_FIELDS.find((field) => field in fields) ?? 'text';
  // Mistral's thinking part holds text parts of its own.
  if (isReasoning && Array.isArray(fields[key]))
    return { texts: readContent(fields[key], key, subject).texts, isReasoning };
  const text = fields[key];
  if (typeof text !== 'string') throw faultIn(subject, `has no text. ${shape}`);
  return { texts: [{ text, path: [...subject.path, key] }], isReasoning };
}
