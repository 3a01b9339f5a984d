import { buffer } from 'node:stream/consumers';
import type { Resources } from '../engine/protocol';
import { decodeText, readText } from '../files/text';
import { InputError, parseNamed } from '../trace/errors';
import { parseGrid, parseTrace } from '../trace/parse';
import { findRun } from '../trace/runs';
import type { Run, Trace } from '../trace/schema';
import type { CommonOptions } from './options';

const STDIN = 'Standard input';

/** The path `-` is standard input. */
export async function readInput(path: string): Promise<string> {
  return path === '-' ? decodeText(await buffer(process.stdin), STDIN) : readText(path);
}

export function readTrace(path: string): Promise<Trace> {
  return readParsed(path, parseTrace);
}

/** The run with this id, or else the trace's first. */
export function chooseRun(trace: Trace, id?: string): Run {
  if (trace.runs.length === 0)
    throw new InputError('The trace has no runs. Make one with generate or analyze.');
  return id === undefined ? trace.runs[0] : findRun(trace, id);
}

export async function readResources({ grid, stage }: CommonOptions): Promise<Resources> {
  return { grid: grid === undefined ? undefined : await readParsed(grid, parseGrid), stageFiles: stage };
}

export async function readParsed<Value>(path: string, parse: (text: string) => Value): Promise<Value> {
  return parseNamed(path === '-' ? STDIN : path, await readInput(path), parse);
}
