// Activation only registers entry points. Everything behind them loads on first use.
import { existsSync } from 'node:fs';
import * as vscode from 'vscode';
import { provideExperimentLenses } from './experiments/code-lens';
import { GENERATED_SCHEME, PANEL_VIEW, REPORT_EDITOR_VIEW, TRACE_EDITOR_VIEW } from './names';
import type { TraceDocument } from './panel/trace-editor';
import type { Started } from './start';
import { traceFolder } from './traces/folder';

interface Manifest {
  contributes: { commands: { command: string }[] };
}

let started: Promise<Started> | undefined;

export function activate(context: vscode.ExtensionContext): void {
  const textChanged = new vscode.EventEmitter<vscode.Uri>();
  const traceChanged = new vscode.EventEmitter<vscode.CustomDocumentContentChangeEvent<TraceDocument>>();
  const load = (): Promise<Started> =>
    (started ??= import('./start').then(({ start }) => start(context, textChanged, traceChanged)));

  const traceEditor: vscode.CustomEditorProvider<TraceDocument> = {
    onDidChangeCustomDocument: traceChanged.event,
    openCustomDocument: async (uri, { backupId }) => (await load()).openTraceDocument(uri, backupId),
    resolveCustomEditor: (document, panel) => document.showIn(panel),
    saveCustomDocument: (document) => document.save(document.uri),
    saveCustomDocumentAs: (document, target) => document.save(target),
    revertCustomDocument: (document) => document.revert(),
    backupCustomDocument: (document, { destination }) => document.backUp(destination),
  };

  const reportEditor: vscode.CustomReadonlyEditorProvider = {
    openCustomDocument: (uri) => ({ uri, dispose: () => undefined }),
    resolveCustomEditor: async ({ uri }, panel) => (await load()).showResults(uri, panel),
  };

  const { commands } = (context.extension.packageJSON as Manifest).contributes;
  context.subscriptions.push(
    textChanged,
    traceChanged,
    ...commands.map(({ command }) =>
      vscode.commands.registerCommand(command, async (argument) => (await load()).run(command, argument)),
    ),
    vscode.workspace.registerTextDocumentContentProvider(GENERATED_SCHEME, {
      onDidChange: textChanged.event,
      provideTextDocumentContent: async (uri) => (await load()).generatedText(uri),
    }),
    vscode.window.registerWebviewPanelSerializer(PANEL_VIEW, {
      deserializeWebviewPanel: async (panel) => (await load()).restorePanel(panel),
    }),
    vscode.window.registerCustomEditorProvider(TRACE_EDITOR_VIEW, traceEditor, {
      webviewOptions: { retainContextWhenHidden: true },
      supportsMultipleEditorsPerDocument: true,
    }),
    vscode.window.registerCustomEditorProvider(REPORT_EDITOR_VIEW, reportEditor, {
      webviewOptions: { retainContextWhenHidden: true },
      supportsMultipleEditorsPerDocument: true,
    }),
    provideExperimentLenses(),
  );

  // Traces from before a reload may have marks to put back in the editor.
  if (existsSync(traceFolder(context))) setTimeout(() => void load());
}

export async function deactivate(): Promise<void> {
  await (await started)?.shutDown();
}
