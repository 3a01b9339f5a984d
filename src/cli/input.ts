import { buffer } from 'node:stream/consumers';
import { withPlace } from '../common/errors';
import type { Resources } from '../engine/protocol';
import { decodeText, readText } from '../files/text';
import { parseGrid } from '../formats/calibration';
import type { Trace } from '../formats/trace';
import { parseTrace } from '../formats/trace-file';
import type { CommonOptions } from './options';

const STDIN = 'Standard input';

/** The path `-` is standard input. */
export async function readInput(path: string): Promise<string> {
  return path === '-' ? decodeText(await buffer(process.stdin), STDIN) : readText(path);
}

export function readTraceInput(path: string): Promise<Trace> {
  return readParsed(path, parseTrace);
}

export async function readResources({ grid, stage }: CommonOptions): Promise<Resources> {
  return { grid: grid === undefined ? undefined : await readParsed(grid, parseGrid), stageFiles: stage };
}

export async function readParsed<Value>(path: string, parse: (text: string) => Value): Promise<Value> {
  const text = await readInput(path);
  return withPlace(path === '-' ? STDIN : path, () => parse(text));
}
