import * as vscode from 'vscode';
import type { FitAction } from '../../panel/protocol';
import { modelOf } from '../../trace/runs';
import { showTab, type App } from '../app';
import { tracedChoice } from '../commands/model-choice';
import { SECTION } from '../names';
import type { OpenTrace } from '../traces/open-trace';
import { useLens } from './lens';
import { compareWith } from './reread';
import { resume } from './run';

/** The buttons of the panel's Fit page. */
export async function actOnFit(app: App, open: OpenTrace | undefined, action: FitAction): Promise<unknown> {
  if (!app.latestFit.state) return undefined;
  const { kind, folder, model } = app.latestFit.state;
  if (action === 'resume') return resume(app, folder, { ask: true });
  if (action === 'compare') {
    if (!open?.focusedRun) return undefined;
    // An adapter's folder does not say that its base is a GGUF, and another precision would blur the comparison.
    const reader = modelOf(open.requireTrace(), open.focusedRun);
    const precision = reader.id === model ? tracedChoice(app, reader).precision : undefined;
    return compareWith(app, open, open.focusedRun.id, { model: folder, precision }, { ask: true });
  }
  if (kind === 'adapter') return vscode.commands.executeCommand(`${SECTION}.selectModel`, { model: folder });
  await useLens(app, open, folder, { ask: true });
  showTab(app, open, 'lens');
  return undefined;
}
