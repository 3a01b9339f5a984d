import { InputError } from '../../common/errors';
import { strategyAt } from '../../metrics/stretches';
import { findRun, textOf, tokensOf } from '../../trace/runs';
import type { App } from '../app';
import { readLink } from '../editor/hover-text';
import { attempt } from '../faults';
import type { Command } from './command';
import { pickStrategies } from './pick-strategy';
import { redecodeSpan } from './redecode';

/** The links in a token's hover. */
export const followLink: Command = (app, payload) => attempt(app, () => follow(app, String(payload)));

async function follow(app: App, payload: string): Promise<void> {
  const { action, trace: id, run, position, token } = readLink(payload);
  const open = app.traces.get(id);
  if (!open) throw new InputError('That trace is no longer open. Generate or analyze the text again.');
  const trace = open.requireTrace();
  const parent = findRun(trace, run);
  const span = { start: position, end: position + 1 };

  if (action === 'inspect') {
    app.traces.show(open);
    open.moveFocus({ tab: 'lens', run, span });
    if (open.home === 'panel') app.showPanel({ focus: true });
    return;
  }
  // An alternative goes on under the strategy that wrote the token, if this workspace has it.
  const own = strategyAt(trace, parent, position);
  const strategies =
    action === 'force'
      ? [own && !app.stages.check(own) ? own : app.settings.get('strategy')]
      : await pickStrategies(app, textOf(tokensOf(trace, parent).slice(position)));
  const branches = strategies.map((strategy) => ({ strategy, force: token }));
  await redecodeSpan(app, open, { run, span, mode: 'continue', branches }, { ask: true });
}
