import { parseFile } from '../files/text';
import { writeAtomically } from '../files/write';
import type { Token, Trace } from '../formats/trace';
import { parseTrace, serializeTrace } from '../formats/trace-file';
import { textOf, tokensOf } from '../trace/runs';
import { checkArgument, stringArgument } from './arguments';
import { checkedCopy, checkedRun } from './trace-argument';

/**
 * Reads a trace that the library, the command line or the extension saved.
 *
 * @param path The file's path.
 * @returns The trace. Rejects with an `InputError` if the file is missing, damaged or from a newer release.
 * @example
 * ```js
 * import { loadModel, readTrace, writeTrace } from 'decode-lens';
 *
 * const model = await loadModel('builtin:sums');
 * await writeTrace('read.trace.json', await model.analyze('12+30=42'));
 * const trace = await readTrace('read.trace.json');
 * console.log(trace.model.id);
 * // Prints: builtin:sums
 * ```
 */
export async function readTrace(path: string): Promise<Trace> {
  checkArgument('readTrace: path', stringArgument, path);
  return parseFile(path, parseTrace);
}

/**
 * Saves a trace. The file is replaced atomically, and a trace that could not be read back is refused.
 *
 * @param path The file's path, in a folder that exists. VS Code opens a `*.trace.json` file in the panel.
 * @param trace The trace to save.
 * @returns A promise that resolves once the file is on disk.
 * @example
 * ```js
 * import { existsSync } from 'node:fs';
 * import { loadModel, writeTrace } from 'decode-lens';
 *
 * const model = await loadModel('builtin:sums');
 * await writeTrace('written.trace.json', await model.analyze('12+30=42'));
 * console.log(existsSync('written.trace.json'));
 * // Prints: true
 * ```
 */
export async function writeTrace(path: string, trace: Trace): Promise<void> {
  checkArgument('writeTrace: path', stringArgument, path);
  checkedCopy('writeTrace: trace', trace);
  await writeAtomically(path, serializeTrace(trace));
}

/**
 * All the tokens of a run. A branch stores only its own, so this puts its ancestors' before them.
 *
 * @param trace The trace that holds the run.
 * @param run The run's id. Default: the first run.
 * @returns The tokens from the start of the prompt. A token's index is its position, as a span counts it.
 * @example
 * ```js
 * import { loadModel, runTokens } from 'decode-lens';
 *
 * const model = await loadModel('builtin:sums');
 * const trace = await model.analyze('12+30=42');
 * console.log(runTokens(trace).findIndex((token) => token.text === '='));
 * // Prints: 5
 * ```
 */
export function runTokens(trace: Trace, run?: string): Token[] {
  return [...tokensOf(trace, checkedRun('runTokens', trace, run))];
}

/**
 * The whole text of a run.
 *
 * @param trace The trace that holds the run.
 * @param run The run's id. Default: the first run.
 * @returns The text from the start of the prompt, with the chat template if there was one.
 * @example
 * ```js
 * import { loadModel, runText } from 'decode-lens';
 *
 * const model = await loadModel('builtin:sums');
 * const trace = await model.analyze('12+30=42');
 * const span = { start: 3, end: 4 };
 * const branched = await model.redecode(trace, { span, strategies: ['greedy'], force: ['9'] });
 * console.log(runText(branched, 'r2'));
 * // Prints: 12+90=42
 * ```
 */
export function runText(trace: Trace, run?: string): string {
  return textOf(tokensOf(trace, checkedRun('runText', trace, run)));
}
