import type { ViewMessage } from '../../panel/protocol';
import { findRun, tokensOf } from '../../trace/runs';
import type { App } from '../app';
import { redecodeSpan } from '../commands/redecode';
import type { OpenTrace } from '../traces/open-trace';

/** Writes on from the end of a run's text, in a branch that has its very tokens, with the settings' strategy. */
export function continueRun(
  app: App,
  open: OpenTrace,
  { run, position, write }: Extract<ViewMessage, { type: 'continue' }>,
): Promise<void> {
  const { settings } = app;
  const trace = open.requireTrace();
  const span = { start: position, end: tokensOf(trace, findRun(trace, run)).length };
  const branches = [{ strategy: settings.get('strategy'), seed: settings.get('seed'), write }];
  return redecodeSpan(
    app,
    open,
    { run, span, mode: 'continue', branches, stop: settings.get('stop') },
    { ask: true, focus: { tab: 'lens', span: null } },
  );
}
