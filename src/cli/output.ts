import { access, constants, stat } from 'node:fs/promises';
import { dirname, sep } from 'node:path';
import { InputError } from '../common/errors';
import { codeOf, explainFault } from '../files/faults';
import { writeAtomically } from '../files/write';
import { visibleLine } from '../report/visible';
import type { CommonOptions } from './options';
import { facts, lines } from './print/layout';

// A reader that has seen enough, such as `head`, is no fault, and -o must still be written.
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE') throw error;
});

export function print(text: string): void {
  process.stdout.write(text);
}

/** Finds out before the long work what would otherwise fail after it. */
export async function checkWritable(path: string): Promise<void> {
  const old = await stat(path).catch(() => undefined);
  if (old?.isDirectory() || path === '' || path.endsWith(sep)) {
    throw new InputError(`Cannot write "${path}": it is a folder. Name a file.`);
  }
  // A file is replaced through its folder; a pipe or a device is written in place.
  await access(old && !old.isFile() ? path : dirname(path) + sep, constants.W_OK).catch((error: unknown) => {
    throw explainFault(error, 'write', path);
  });
}

/** Prints the result as JSON or for people, then saves it if asked: a full disk cannot lose both. */
export async function deliver(
  { json, output }: CommonOptions,
  result: { json: () => string; human: () => string },
): Promise<void> {
  const text = json || output !== undefined ? result.json() : '';
  print(json ? text : result.human());
  if (output !== undefined) await writeAtomically(output, text);
}

/** A result's notes follow its text, or with --json go to standard error. */
export async function deliverWithNotes(
  options: CommonOptions,
  result: { notes: readonly string[] },
  human: () => string,
): Promise<void> {
  const notes = result.notes.map(visibleLine);
  if (options.json) process.stderr.write(lines(notes));
  await deliver(options, {
    json: () => toJson(result),
    human: () => human() + facts(notes.map((note) => ['Note', note])),
  });
}

export function toJson(value: unknown): string {
  return `${JSON.stringify(value, null, 2)}\n`;
}

export const EXIT = { done: 0, failed: 1, badInput: 2, stopped: 130 } as const;
