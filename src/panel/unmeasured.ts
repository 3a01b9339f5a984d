// What the panel and the editor say of a token that lacks its measurements.
import type { Run, Trace } from '../formats/trace';
import { findRun } from '../trace/runs';

export const MEASURING = 'Measuring layers';

/** Whether the layers at this position of the run's whole text are on their way. `measuring` holds run ids. */
export function isComing(trace: Trace, run: Run, position: number, measuring: readonly string[]): boolean {
  let owner = run;
  while (owner.parent !== null && position < owner.start) owner = findRun(trace, owner.parent);
  return measuring.includes(owner.id);
}

export function absenceOf(coming: boolean): string {
  return coming ? 'still to come' : 'not measured';
}
