import { InputError, messageOf } from '../trace/errors';
import { readText } from './text';

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The parser's reason, without the piece of the input that it quotes, which may span lines. */
export function syntaxFault(error: unknown): string {
  return messageOf(error)
    .replace(/, (\.\.\.)?".*$/s, '')
    .replace(/\p{Cc}/gu, ' ');
}

export async function readJsonObject(path: string): Promise<Record<string, unknown>> {
  return parseJsonObject(await readText(path), path);
}

/** `name` stands for the text in messages. */
export function parseJsonObject(text: string, name: string): Record<string, unknown> {
  let value: unknown;
  try {
    value = parsePythonJson(text);
  } catch (error) {
    throw new InputError(`${name} is not valid JSON (${syntaxFault(error)}). Mend it, or fetch it again.`);
  }
  if (isRecord(value)) return value;
  throw new InputError(`${name} does not hold a JSON object. Mend it, or fetch it again.`);
}

/** JSON as Python writes it, with NaN and Infinity read as null. */
export function parsePythonJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    const stringsAndConstants = /"[^"\\]*(?:\\.[^"\\]*)*"|NaN|-?Infinity/g;
    return JSON.parse(text.replace(stringsAndConstants, (match) => (match[0] === '"' ? match : 'null')));
  }
}
