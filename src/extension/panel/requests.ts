import * as vscode from 'vscode';
import type { ViewMessage } from '../../panel/protocol';
import { deleteRuns, renameRun } from '../../trace/branches';
import type { App } from '../app';
import { applyBranch } from '../commands/apply';
import { exportRuns, savePng, saveTrace } from '../commands/files';
import { redecodeSpan } from '../commands/redecode';
import { actOnFit } from '../fit/actions';
import { switchLens } from '../fit/lens';
import { SECTION } from '../names';
import type { OpenTrace } from '../traces/open-trace';

type Request = Exclude<ViewMessage, { type: 'ready' | 'focus' | 'inspect' }>;

/** Does what the user asked for in a view of `open`. */
export async function handleRequest(
  app: App,
  open: OpenTrace | undefined,
  request: Request,
): Promise<unknown> {
  const { settings } = app;
  const presetsWithout = (name: string): { name: string; spec: string }[] =>
    settings.get('presets').filter((preset) => preset.name !== name);

  switch (request.type) {
    case 'command':
      if (request.command === 'saveTrace' && open) return saveTrace(open);
      return vscode.commands.executeCommand(`${SECTION}.${request.command}`);
    case 'configure':
      return Promise.all(
        (['strategy', 'seed', 'maxTokens', 'stop', 'colouring'] as const).flatMap((key) => {
          const value = request.settings[key];
          return value === undefined ? [] : [settings.set(key, value)];
        }),
      );
    case 'savePreset':
      return settings.set('presets', [...presetsWithout(request.preset.name), request.preset]);
    case 'deletePreset':
      return settings.set('presets', presetsWithout(request.name));
    case 'savePng':
      return savePng(request.name, request.base64);
    case 'redecode':
      return open && redecodeSpan(app, open, request, { ask: true });
    case 'lens':
      return open && switchLens(app, open, request.run, request.tuned);
    case 'fit':
      return actOnFit(app, open, request.action);
    case 'apply':
      return open && applyBranch(app, open, request.run);
    case 'rename':
      return open?.edit((trace) => renameRun(trace, request.run, request.name));
    case 'delete':
      return open?.edit((trace) => deleteRuns(trace, [request.run]));
    case 'undo':
      return open?.undo();
    case 'export':
      return open && exportRuns(open, request.format, request.runs);
  }
}
