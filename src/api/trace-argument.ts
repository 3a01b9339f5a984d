// Checks of a trace that a caller passes in.
import { z } from 'zod';
import { InputError, messageOf, parseNamed } from '../common/errors';
import type { Trace } from '../formats/trace';
import { parseTrace } from '../formats/trace-file';
import { TRACE_FORMAT } from '../formats/trace-schema';
import { checkArgument } from './arguments';

const EXPECTED = 'a trace, from finalTrace, analyze, redecode or readTrace';

/** Refuses what is plainly not a trace, such as a path, a run or a stream, without reading its tokens. */
export function checkIsTrace(name: string, trace: unknown): void {
  const { format, runs } = Object(trace) as Partial<Trace>;
  if (format !== TRACE_FORMAT || !Array.isArray(runs)) checkArgument(name, z.never(EXPECTED), trace);
}

/** A deep copy, which has passed the same checks as a trace that is read from a file. */
export function checkedCopy(name: string, trace: Trace): Trace {
  checkIsTrace(name, trace);
  let text: string;
  try {
    text = JSON.stringify(trace);
  } catch (error) {
    const cause = messageOf(error).split('\n')[0];
    throw new InputError(`${name} cannot be written as JSON (${cause}). Keep only plain data in it.`);
  }
  return parseNamed(name, text, parseTrace);
}
