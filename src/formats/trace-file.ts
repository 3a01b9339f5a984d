import { checkLimit, MAX_TRACE_CHARACTERS } from '../common/limits';
import type { Run, Trace } from './trace';
import { findFault } from './trace-rules';
import { TRACE_FORMAT, TRACE_VERSION, traceSchema } from './trace-schema';
import { damaged, parseStored, type StoredFormat } from './versioned-json';

const TRACE: StoredFormat<Trace> = {
  noun: 'trace',
  format: TRACE_FORMAT,
  version: TRACE_VERSION,
  migrations: {},
  schema: traceSchema,
};

/** Throws InputError for anything that the rest of the program could not trust. */
export function parseTrace(text: string): Trace {
  checkSize(text.length);
  const trace = parseStored(text, TRACE);
  const fault = findFault(trace);
  if (fault) throw damaged(TRACE.noun, fault);
  return trace;
}

/** One token a line, so that a trace can be searched and diffed. */
export function serializeTrace({ runs, ...head }: Trace): string {
  const lines = [`${openObject(head)},"runs":[`, ...runs.flatMap(linesOfRun), ']}', ''];
  checkSize(lines.reduce((size, line) => size + line.length + 1, 0));
  return lines.join('\n');
}

function linesOfRun({ tokens, ...head }: Run, index: number, runs: readonly Run[]): string[] {
  return [
    `${openObject(head)},"tokens":[`,
    ...tokens.map((token, at) => JSON.stringify(token) + (at < tokens.length - 1 ? ',' : '')),
    index < runs.length - 1 ? ']},' : ']}',
  ];
}

function openObject(fields: object): string {
  return JSON.stringify(fields).slice(0, -1);
}

function checkSize(characters: number): void {
  checkLimit(
    'The trace',
    characters,
    MAX_TRACE_CHARACTERS,
    'characters',
    'Keep fewer or shorter runs in it.',
  );
}
