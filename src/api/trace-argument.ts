// Checks of a trace that a caller passes in.
import { z } from 'zod';
import { InputError, messageOf, withPlace } from '../common/errors';
import type { Run, Trace } from '../formats/trace';
import { parseTrace } from '../formats/trace-file';
import { TRACE_FORMAT } from '../formats/trace-schema';
import { chooseRun } from '../trace/runs';
import { checkArgument, runIdArgument } from './arguments';

const EXPECTED = 'a trace, from finalTrace, analyze, redecode or readTrace';

/** Refuses what is plainly not a trace, such as a path, a run or a stream, without reading its tokens. */
function checkIsTrace(name: string, trace: unknown): void {
  const { format, runs } = Object(trace) as Partial<Trace>;
  if (format !== TRACE_FORMAT || !Array.isArray(runs)) checkArgument(name, z.never(EXPECTED), trace);
}

/** The run with this id, or else the first. `call` is the function that was given them. */
export function checkedRun(call: string, trace: Trace, run?: string): Run {
  checkIsTrace(`${call}: trace`, trace);
  if (run !== undefined) checkArgument(`${call}: run`, runIdArgument, run);
  return chooseRun(trace, run);
}

/** Nearly all of a trace's size. Copying them would take longer than an attribution does. */
const BULKY = ['layers', 'decision', 'vocabulary'];

/** As `checkedCopy`, for a call that reads no token's layers or decision, and no label. */
export function checkedLightCopy(name: string, trace: Trace): Trace {
  return checkedCopy(name, trace, (key, value) =>
    BULKY.includes(key) && typeof value === 'object' ? undefined : value,
  );
}

/** A deep copy, which has passed the same checks as a trace that is read from a file. */
export function checkedCopy(
  name: string,
  trace: Trace,
  replacer?: (key: string, value: unknown) => unknown,
): Trace {
  checkIsTrace(name, trace);
  let text: string;
  try {
    text = JSON.stringify(trace, replacer);
  } catch (error) {
    const cause = messageOf(error).split('\n')[0];
    throw new InputError(`${name} cannot be written as JSON (${cause}). Keep only plain data in it.`);
  }
  return withPlace(name, () => parseTrace(text));
}
