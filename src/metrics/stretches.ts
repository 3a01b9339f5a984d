import type { Run, Span, Trace } from '../formats/trace';
import { isChosen } from '../trace/roles';
import { findRun, promptLengthOf, tokensOf } from '../trace/runs';

/** The run, its parent, and so on to the root. */
function lineageOf(trace: Trace, run: Run): Run[] {
  return run.parent === null ? [run] : [run, ...lineageOf(trace, findRun(trace, run.parent))];
}

/** The run itself, or the ancestor from which it has this position. */
export function writerOf(trace: Trace, run: Run, position: number): Run {
  return lineageOf(trace, run).find(({ start }) => start <= position) ?? run;
}

/** The spec of the strategy that wrote this position. A rereading has the tokens of its parent's whole text. */
export function strategyAt(trace: Trace, run: Run, position: number): string | null {
  const { rereads, parent, strategy } = writerOf(trace, run, position);
  return rereads && parent !== null ? strategyAt(trace, findRun(trace, parent), position) : strategy;
}

/**
 * For each run, the positions over which its figures can be set against the others'. Relatives are
 * compared over what was re-decoded since their common ancestor, so that shared text dilutes nothing.
 * Unrelated runs, or one alone, are taken from the end of the prompt; analysed text is taken whole.
 */
export function comparableStretches(trace: Trace, runs: readonly Run[]): Span[] {
  const lineages = runs.map((run) => lineageOf(trace, run));
  const isCommon = (run: Run): boolean => lineages.every((lineage) => lineage.includes(run));
  const edits = lineages.flat().filter((run) => !isCommon(run) && !run.rereads);
  const related = edits.length > 0 && edits.every((run) => run.parent !== null);
  const start = Math.min(...edits.map((run) => run.start));
  const end = Math.max(...edits.map(editEndOf));

  return runs.map((run) => {
    const tokens = tokensOf(trace, run);
    if (!related) return { start: tokens.some(isChosen) ? promptLengthOf(tokens) : 0, end: tokens.length };
    // An end token or a stop string cuts a replacement short, and the kept text moves up into the span.
    const shortfall = isCommon(run) || run.rereads ? 0 : editEndOf(run) - writtenEndOf(run);
    return { start: Math.min(start, tokens.length), end: Math.min(end - shortfall, tokens.length) };
  });
}

function writtenEndOf(run: Run): number {
  return run.start + run.tokens.findLastIndex(isChosen) + 1;
}

function editEndOf(run: Run): number {
  return Math.max(writtenEndOf(run), run.mode === 'replace' ? (run.span?.end ?? 0) : 0);
}
