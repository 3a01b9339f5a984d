import { InputError } from '../../common/errors';
import { strategyAt } from '../../metrics/stretches';
import { withEditsAdded } from '../../trace/edits';
import { findRun, textOf, tokensOf } from '../../trace/runs';
import type { App } from '../app';
import { askWhy } from '../causes/show';
import { readLink } from '../editor/hover-link';
import { attempt } from '../faults';
import type { Command } from './command';
import { measureLayers } from './measure-layers';
import { pickStrategies } from './pick-strategy';
import { redecodeSpan } from './redecode';

/** The links in a token's hover. */
export const followLink: Command = (app, payload) => attempt(app, () => follow(app, String(payload)));

async function follow(app: App, payload: string): Promise<void> {
  const { action, trace: id, run, position, token, site } = readLink(payload);
  const open = app.traces.get(id);
  if (!open) throw new InputError('That trace is no longer open. Generate or analyze the text again.');
  const trace = open.requireTrace();
  const parent = findRun(trace, run);
  const span = { start: position, end: position + 1 };

  if (action === 'measure') return measureLayers(app, open, run, { ask: true });
  if (action === 'inspect') {
    app.traces.show(open);
    open.moveFocus({ tab: 'lens', run, span });
    if (open.home === 'panel') app.showPanel({ focus: true });
    return;
  }
  if (action === 'parts' || action === 'words' || action === 'forks') {
    // A selection that holds the token is the text to explain.
    const selected = open.focusedRun === parent ? open.profile.focus.span : null;
    const isInside = action === 'words' && selected && selected.start <= position && position < selected.end;
    return askWhy(app, open, action, run, isInside ? selected : span);
  }
  // An alternative or an ablation goes on under the strategy that wrote the token, if this workspace has it.
  const own = strategyAt(trace, parent, position);
  const strategies =
    action === 'redecode'
      ? await pickStrategies(app, textOf(tokensOf(trace, parent).slice(position)))
      : [own && !app.stages.check(own) ? own : app.settings.get('strategy')];
  const edits = withEditsAdded(parent.edits, site === undefined ? [] : [{ kind: 'ablate', site }]);
  const branches = strategies.map((strategy) => ({ strategy, force: token, edits }));
  await redecodeSpan(app, open, { run, span, mode: 'continue', branches }, { ask: true });
}
