import * as vscode from 'vscode';
import type { PanelSettings, ViewMessage } from '../../panel/protocol';
import { deleteRuns, renameRun } from '../../trace/branches';
import type { App } from '../app';
import { explainInPanel } from '../causes/explain';
import { applyBranch } from '../commands/apply';
import { selectChatModel } from '../commands/chat-model';
import { exportRuns, saveMessages, savePng, saveTrace } from '../commands/files';
import { generateTyped } from '../commands/generate';
import { goToImprobable } from '../commands/go-to-improbable';
import { switchInput } from '../commands/input';
import { measureLayers } from '../commands/measure-layers';
import { redecodeSpan } from '../commands/redecode';
import { branchConversation } from '../conversation/branch';
import { continueRun } from '../conversation/continue';
import { actOnFit } from '../fit/actions';
import { switchLens } from '../fit/lens';
import { SECTION } from '../names';
import type { Settings } from '../settings';
import type { OpenTrace } from '../traces/open-trace';

type Request = Exclude<ViewMessage, { type: 'ready' | 'drawn' | 'inView' | 'focus' | 'inspect' }>;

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
      if (request.command === 'nextImprobable' && open)
        return goToImprobable(app, open, 'next', { ask: true });
      return vscode.commands.executeCommand(`${SECTION}.${request.command}`);
    case 'configure':
      return configure(settings, request.settings);
    case 'newPrompt':
      app.traces.putAway();
      return app.showPanel({ focus: true });
    case 'useChatModel':
      // The button has named the download and its size, so nothing more is asked.
      return selectChatModel(app, { ask: false });
    case 'prompt':
      return generateTyped(app, request);
    case 'converse':
      return open && branchConversation(app, open, request);
    case 'continue':
      return open && continueRun(app, open, request);
    case 'switchInput':
      return open && switchInput(app, open);
    case 'exportMessages':
      return open && saveMessages(open, request.run);
    case 'measure':
      return open && measureLayers(app, open, request.run, { ask: true });
    case 'savePreset':
      return settings.set('presets', [...presetsWithout(request.preset.name), request.preset]);
    case 'deletePreset':
      return settings.set('presets', presetsWithout(request.name));
    case 'savePng':
      return savePng(request.name, request.base64);
    case 'redecode':
      return open && redecodeSpan(app, open, request, { ask: true });
    case 'explain':
      return open && explainInPanel(app, open, request.question, request.load);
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

/** Of the chat settings, only those that changed are written. */
function configure(settings: Settings, { chat, ...plain }: PanelSettings): Promise<unknown> {
  const writes = (['strategy', 'seed', 'maxTokens', 'stop', 'colouring'] as const).flatMap((key) => {
    const value = plain[key];
    return value === undefined ? [] : [settings.set(key, value)];
  });
  const chatValues = [
    ['chat.template', chat?.template],
    ['chat.systemPrompt', chat?.system],
    ['chat.thinking', chat?.thinking],
  ] as const;
  for (const [key, value] of chatValues)
    if (value !== undefined && value !== settings.get(key)) writes.push(settings.set(key, value));
  return Promise.all(writes);
}
