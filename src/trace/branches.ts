// Edits of the branch tree. Each changes the trace in place and returns what `undoEdit` needs.
import { InputError } from '../common/errors';
import type { Run, Trace } from '../formats/trace';
import { findRun } from './runs';

export type BranchEdit =
  | { type: 'rename'; run: string; before: string | undefined }
  /** In the trace's order, each with the index that it had. */
  | { type: 'delete'; removed: { index: number; run: Run }[] };

/** A blank name gives the run its default label back. */
export function renameRun(trace: Trace, id: string, name: string): BranchEdit {
  const run = findRun(trace, id);
  const before = run.name;
  setName(run, name.trim() || undefined);
  return { type: 'rename', run: id, before };
}

/** A branch needs its parent's tokens, so a run's descendants go with it. */
export function deleteRuns(trace: Trace, ids: readonly string[]): BranchEdit {
  const doomed = new Set(ids.map((id) => findRun(trace, id)));
  // A set's loop also visits what is added during it.
  for (const parent of doomed) {
    for (const run of trace.runs) if (run.parent === parent.id) doomed.add(run);
  }
  if (doomed.size === trace.runs.length) {
    throw new InputError('That would delete every run of the trace. Use Clear to put the trace away.');
  }
  const removed = trace.runs.flatMap((run, index) => (doomed.has(run) ? [{ index, run }] : []));
  trace.runs = trace.runs.filter((run) => !doomed.has(run));
  return { type: 'delete', removed };
}

/** Edits must be undone latest first. Runs added since stay. */
export function undoEdit(trace: Trace, edit: BranchEdit): void {
  if (edit.type === 'rename') setName(findRun(trace, edit.run), edit.before);
  else for (const { index, run } of edit.removed) trace.runs.splice(index, 0, run);
}

/** The runs that undoing these edits would bring back. Their ids must not be given out again. */
export function deletedRuns(edits: readonly BranchEdit[]): Run[] {
  return edits.flatMap((edit) => (edit.type === 'delete' ? edit.removed.map(({ run }) => run) : []));
}

function setName(run: Run, name: string | undefined): void {
  if (name === undefined) delete run.name;
  else run.name = name;
}
