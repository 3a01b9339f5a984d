// Puts the parts together, on the first use of any.
import { join } from 'node:path';
import * as vscode from 'vscode';
import type { App } from './app';
import { rerunOnSave } from './commands/new-strategy';
import { COMMANDS } from './commands/table';
import { decorateEditors } from './editor/decorations';
import { GeneratedDocuments } from './editor/generated';
import { provideHovers } from './editor/hover';
import { showInputLabels } from './editor/input-label';
import { trackEditors } from './editor/tracking';
import { restFactorFor } from './engine/environment';
import { Grids } from './engine/grids';
import { EngineModels } from './engine/models';
import { JobQueue } from './engine/queue';
import { CustomStages } from './engine/stages';
import { showResults } from './experiments/report-editor';
import { attempt } from './faults';
import { LatestFit } from './fit/latest';
import { SECTION } from './names';
import { Pacer } from './pacer';
import { MainPanel } from './panel/main-panel';
import { TraceDocument, type TraceChanged } from './panel/trace-editor';
import { Settings } from './settings';
import { showStatusBar } from './status-bar';
import { traceFolder } from './traces/folder';
import { TraceLibrary } from './traces/library';
import { OpenTrace } from './traces/open-trace';

/** What stands behind the entry points that activation registers. */
export interface Started {
  run(command: string, argument: unknown): Promise<unknown>;
  generatedText(uri: vscode.Uri): Promise<string>;
  restorePanel(panel: vscode.WebviewPanel): void;
  openTraceDocument(uri: vscode.Uri, backup: string | undefined): Promise<TraceDocument>;
  showResults(uri: vscode.Uri, panel: vscode.WebviewPanel): void;
  shutDown(): Promise<void>;
}

export async function start(
  context: vscode.ExtensionContext,
  textChanged: vscode.EventEmitter<vscode.Uri>,
  traceChanged: TraceChanged,
): Promise<Started> {
  const log = vscode.window.createOutputChannel('Decode Lens', { log: true });
  const settings = new Settings();
  const queue = new JobQueue(context.asAbsolutePath(join('dist', 'engine.js')), settings, log);
  const traces = new TraceLibrary(traceFolder(context), log);
  const panel = new MainPanel();
  const models = new EngineModels(queue, context.secrets, log);
  const pacer = new Pacer(() => restFactorFor(models.loaded?.device));
  const app: App = {
    context,
    log,
    settings,
    queue,
    traces,
    models,
    pacer,
    stages: new CustomStages(queue, context.workspaceState, log),
    grids: new Grids(join(context.globalStorageUri.fsPath, 'grids'), settings),
    latestFit: new LatestFit(),
    generated: new GeneratedDocuments(traces, pacer, textChanged),
    emptyFocus: OpenTrace.newProfile('').focus,
    showPanel: (options) => panel.show(app, options?.focus ?? false),
  };
  await traces.restore();
  context.subscriptions.push(
    log,
    settings,
    app.generated,
    showStatusBar(app),
    showInputLabels(app),
    trackEditors(traces),
    decorateEditors(app),
    provideHovers(traces),
    rerunOnSave(app),
    vscode.workspace.onDidGrantWorkspaceTrust(() => app.stages.refresh()),
  );

  const { current } = traces;
  if (current?.profile.textOpen) void attempt(app, () => app.generated.show(current, undefined, true));

  return {
    run: (command, argument) => COMMANDS[command.slice(SECTION.length + 1)](app, argument),
    generatedText: (uri) => app.generated.textAt(uri),
    restorePanel: (restored) => panel.adopt(app, restored),
    openTraceDocument: (uri, backup) => TraceDocument.read(app, uri, backup, traceChanged),
    showResults: (uri, editor) => showResults(app, uri, editor),
    shutDown: () => {
      const kept = traces.flush();
      queue.dispose();
      return kept;
    },
  };
}
