import { checkLimit, MAX_TRACE_CHARACTERS } from '../common/limits';
import type { Token, Trace } from './trace';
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

/** Few enough that V8 frees a chunk with its short-lived objects. */
const TOKENS_PER_CHUNK = 8;

/** Throws InputError for anything that the rest of the program could not trust. */
export function parseTrace(text: string): Trace {
  checkSize(text.length);
  const trace = parseStored(text, TRACE);
  const fault = findFault(trace);
  if (fault) throw damaged(TRACE.noun, fault);
  return trace;
}

/** One token a line, so that a trace can be searched and diffed. */
export function serializeTrace(trace: Trace): string {
  return [...traceInChunks(trace)].join('');
}

/** The same text, made a piece at a time, so that it is never all in memory. Later changes to the trace are not in it. */
export function traceInChunks({ runs, ...head }: Trace): Iterable<string> {
  const start = `${openObject(head)},"runs":[\n`;
  const copies = runs.map(({ tokens, ...own }) => ({
    start: `${openObject(own)},"tokens":[\n`,
    tokens: [...tokens],
  }));
  function* chunks(): Generator<string> {
    yield start;
    for (const [index, run] of copies.entries()) {
      yield run.start;
      yield* tokenLines(run.tokens);
      yield index < copies.length - 1 ? ']},\n' : ']}\n';
    }
    yield ']}\n';
  }
  return withinLimit(chunks());
}

function* tokenLines(tokens: readonly Token[]): Generator<string> {
  for (let first = 0; first < tokens.length; first += TOKENS_PER_CHUNK) {
    const end = first + TOKENS_PER_CHUNK;
    const lines = tokens.slice(first, end).map((token) => JSON.stringify(token));
    yield lines.join(',\n') + (end < tokens.length ? ',\n' : '\n');
  }
}

function* withinLimit(chunks: Generator<string>): Generator<string> {
  let size = 0;
  for (const chunk of chunks) {
    size += chunk.length;
    if (size <= MAX_TRACE_CHARACTERS) yield chunk;
  }
  checkSize(size);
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
