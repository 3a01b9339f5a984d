// Registered at activation, so it imports nothing heavy.
import { existsSync } from 'node:fs';
import * as vscode from 'vscode';
import { partsFolderOf, resultsPathOf } from '../../formats/results-paths';
import { EXPERIMENT_FILES, REPORT_EDITOR_VIEW, SECTION } from '../names';

/** Above an experiment file: run it, and open its report once it has one. */
export function provideExperimentLenses(): vscode.Disposable {
  const changed = new vscode.EventEmitter<void>();
  const watcher = vscode.workspace.createFileSystemWatcher(
    '**/*.experiment.results.{json,parts}',
    false,
    true,
  );
  const provider: vscode.CodeLensProvider = {
    onDidChangeCodeLenses: changed.event,
    provideCodeLenses({ uri }) {
      const results = resultsPathOf(uri.fsPath);
      const hasResults = existsSync(results);
      const verb = !hasResults && existsSync(partsFolderOf(results)) ? 'Resume' : 'Run';
      const run = {
        title: `$(play) ${verb} Experiment`,
        command: `${SECTION}.runExperiment`,
        arguments: [uri],
      };
      const report = {
        title: '$(graph) Open Report',
        command: 'vscode.openWith',
        arguments: [vscode.Uri.file(results), REPORT_EDITOR_VIEW],
      };
      return (hasResults ? [run, report] : [run]).map(
        (command) => new vscode.CodeLens(new vscode.Range(0, 0, 0, 0), command),
      );
    },
  };
  return vscode.Disposable.from(
    changed,
    watcher,
    watcher.onDidCreate(() => changed.fire()),
    watcher.onDidDelete(() => changed.fire()),
    vscode.languages.registerCodeLensProvider({ scheme: 'file', pattern: EXPERIMENT_FILES }, provider),
  );
}
