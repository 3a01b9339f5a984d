import { InputError } from '../common/errors';
import { isRecord, syntaxFault } from '../common/json';
import { readText } from './text';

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
