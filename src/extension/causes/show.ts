import { nearestRival } from '../../causes/leaders';
import type { Span } from '../../formats/trace';
import type { CauseQuestion, CausesView } from '../../panel/causes';
import { findRun, tokensOf } from '../../trace/runs';
import type { App } from '../app';
import type { OpenTrace } from '../traces/open-trace';
import { explainInPanel } from './explain';

/** Turns the trace's view to one of the Causes tab's. */
export function showCauses(
  app: App,
  open: OpenTrace,
  view: CausesView,
  run: string,
  span: Span | null,
): void {
  app.traces.show(open);
  open.moveFocus({ tab: 'causes', causes: view, run, span });
  if (open.home === 'panel') app.showPanel();
}

/** Takes a person to a view, and starts its question if that needs nothing more from them. */
export async function askWhy(
  app: App,
  open: OpenTrace,
  view: CausesView,
  run: string,
  span: Span,
): Promise<void> {
  const question =
    view === 'parts' ? attributionAt(open, run, span.start) : { kind: 'sources' as const, run, span };
  // The question comes first, so that the view opens on it and does not ask one of its own.
  const answered =
    view === 'parts' || view === 'words' ? explainInPanel(app, open, question, true) : undefined;
  showCauses(app, open, view, run, span);
  await answered;
}

export function rivalAt(open: OpenTrace, run: string, position: number): number | undefined {
  const trace = open.requireTrace();
  const token = tokensOf(trace, findRun(trace, run)).at(position);
  return token && nearestRival(token);
}

function attributionAt(open: OpenTrace, run: string, position: number): CauseQuestion {
  return { kind: 'attribute', run, position, against: rivalAt(open, run, position) };
}
