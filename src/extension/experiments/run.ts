import * as vscode from 'vscode';
import { aborted, InputError, isAbort } from '../../common/errors';
import { resultsPathOf } from '../../formats/results-paths';
import type { App } from '../app';
import { askToPick } from '../ask';
import { command, location, required, type Command } from '../commands/command';
import { withProgress } from '../engine/progress';
import { attempt } from '../faults';
import { fileName } from '../locations';
import { EXPERIMENT_FILES, REPORT_EDITOR_VIEW } from '../names';
import { plainLabel, plainMessage } from '../plain';
import { askForExperiment } from './new';

const runNamed = command({ file: location, output: location }, async (app, args, { ask }) => {
  const file = ask ? await pickExperiment(app) : required(args.file, 'file');
  return run(app, file, { output: args.output, ask });
});

/** The CodeLens and the menus pass the file's URI. */
export const runExperiment: Command = (app, argument) =>
  argument instanceof vscode.Uri
    ? attempt(app, () => run(app, argument, { ask: true }))
    : runNamed(app, argument);

/** Returns where the results are. A run that was stopped, here or in a terminal, goes on where it ended. */
async function run(
  app: App,
  file: vscode.Uri,
  { output: given, ask }: { output?: vscode.Uri; ask: boolean },
): Promise<vscode.Uri> {
  if (file.scheme !== 'file') throw new InputError('An experiment must be a file on disk. Save it first.');
  const output = given ?? vscode.Uri.file(resultsPathOf(file.fsPath));
  const document = vscode.workspace.textDocuments.find(({ uri }) => uri.toString() === file.toString());
  if (document?.isDirty && !(await document.save())) throw aborted();

  const title = `Running ${fileName(file)}`;
  const finished = app.queue.enqueue(title, async (turn) => {
    const stageFiles = (await app.stages.refresh()).flatMap(({ path, stage }) => (stage ? path : []));
    const { device } = app.settings.model;
    const request = {
      file: file.fsPath,
      output: output.fsPath,
      stageFiles,
      overrides: { device: device === 'auto' ? undefined : device },
    };
    // The experiment chooses its own models, so the one in memory gives way now, where the window can see it.
    await app.models.release(turn);
    let hubToken: string | undefined;
    for (const choice of await turn.run('experimentModels', request))
      ({ hubToken } = (await app.models.agree(turn, choice, ask)).request);
    await withProgress(turn, title, (onEvent) => turn.run('experiment', { ...request, hubToken }, onEvent));
    await turn.run('unloadModel', null);
  });
  await finished.catch((error: unknown) => {
    if (ask && isAbort(error)) {
      const note = `${fileName(file)} was stopped. Its finished batches are kept: run it again to go on.`;
      void vscode.window.showInformationMessage(plainMessage(note));
    }
    throw error;
  });
  if (ask) await showReport(output);
  return output;
}

async function showReport(results: vscode.Uri): Promise<void> {
  await vscode.commands.executeCommand('vscode.openWith', results, REPORT_EDITOR_VIEW, { preview: false });
}

/** The active one, or else one of the workspace's, or else a new one. */
async function pickExperiment(app: App): Promise<vscode.Uri> {
  const active = vscode.window.activeTextEditor?.document;
  if (active && vscode.languages.match({ pattern: EXPERIMENT_FILES }, active) > 0) return active.uri;
  const found = await vscode.workspace.findFiles(EXPERIMENT_FILES, '**/node_modules/**', 200);
  if (found.length === 0) return askForExperiment(app);
  const items = found
    .map((uri) => ({ label: plainLabel(vscode.workspace.asRelativePath(uri)), uri }))
    .sort((a, b) => a.label.localeCompare(b.label));
  const picked = await askToPick(items, { title: 'Run Experiment' });
  return picked.uri;
}
