// Checks the answers of New Experiment, and writes its file.
import { existsSync } from 'node:fs';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, relative, sep } from 'node:path';
import * as vscode from 'vscode';
import { InputError } from '../../common/errors';
import type { ModelChoice } from '../../common/settings';
import { codeOf, explainFault } from '../../files/faults';
import type { Grid } from '../../formats/calibration';
import type { DataSetDescription } from '../../formats/descriptions';
import { partsFolderOf, resultsPathOf } from '../../formats/results-paths';
import type { App } from '../app';
import { CLOSE } from '../ask';
import type { Caller } from '../commands/command';
import { resourcesFor } from '../commands/model-choice';
import { locateModel } from '../locations';
import { plainMessage } from '../plain';
import { FIRST_RUN_ROWS, notesOn, printDraft, type Draft } from './draft';

export interface Answers extends Omit<Draft, 'file' | 'model'> {
  /** The data set's whole path. */
  path: string;
  model: ModelChoice;
}

export const EXPERIMENT_ENDING = '.experiment.json';

export function describeData(app: App, file: string, rows = FIRST_RUN_ROWS): Promise<DataSetDescription> {
  return app.queue.ask('describeDataSet', { file, rows });
}

export function checkChat({ columns, model, chat }: Answers): void {
  if (columns.messages === undefined || chat) return;
  throw new InputError(
    `A conversation needs a chat template, and ${model.id} has none. Choose a chat model.`,
  );
}

/** Refuses a strategy that cannot run. Gives the model's calibration grid if one of them needs it. */
export async function gridForStrategies(
  app: App,
  modelId: string,
  specs: string[],
): Promise<Grid | undefined> {
  const { grid } = await resourcesFor(app, modelId, specs);
  const calibrated = specs.find((spec) => /(^|\+)\s*calibrated-(top-k|epsilon)\b/.test(spec));
  if (!calibrated || grid) return grid;
  throw new InputError(
    `${calibrated} needs a calibration grid of ${modelId}. Run Calibrate first, or leave it out.`,
  );
}

/** Writes a new file and opens it. If it would not run, a person keeps it and is told why, and a program gets the fault. */
export async function createExperiment(
  app: App,
  answers: Answers,
  { ask, output }: Caller & { output?: string },
): Promise<vscode.Uri> {
  checkChat(answers);
  const grid = await gridForStrategies(app, answers.model.id, answers.strategies);
  const path = output ?? freePath(answers.path);
  const located = locateModel(answers.model.id);
  const model = {
    id: isAbsolute(located) ? pathFrom(path, located).replace(/^(?!\.\.?\/|\/|\w:)/, './') : located,
    precision: answers.model.precision,
    grid: grid && basename(gridPathOf(path)),
  };
  const written: string[] = [];
  try {
    await writeNew(path, printDraft({ ...answers, file: pathFrom(path, answers.path), model }));
    written.push(path);
    if (grid) {
      await writeNew(gridPathOf(path), JSON.stringify(grid));
      written.push(gridPathOf(path));
    }
    const stageFiles = await app.stages.filesFor(answers.strategies);
    await app.queue.ask('experimentModels', { file: path, output: resultsPathOf(path), stageFiles });
  } catch (error) {
    if (ask && written.length > 0) await open(path);
    else await Promise.all(written.map((file) => rm(file)));
    throw error;
  }
  const notes = notesOn(answers);
  if (ask && notes.length > 0)
    void vscode.window.showInformationMessage(plainMessage(notes.join(' ')), CLOSE);
  return open(path);
}

async function open(path: string): Promise<vscode.Uri> {
  const uri = vscode.Uri.file(path);
  await vscode.window.showTextDocument(uri, { preview: false });
  return uri;
}

/** In the workspace's folder of experiments, or without a workspace, beside the data. */
function freePath(dataPath: string): string {
  const own = vscode.workspace.getWorkspaceFolder(vscode.Uri.file(dataPath));
  const root = (own ?? vscode.workspace.workspaceFolders?.[0])?.uri;
  const folder = root?.scheme === 'file' ? join(root.fsPath, 'experiments') : dirname(dataPath);
  const stem = basename(dataPath).replace(/(?<=.)\.\w+(\.gz)?$/i, '');
  for (let copy = 1; ; copy++) {
    const path = join(folder, `${stem}${copy > 1 ? `-${copy}` : ''}${EXPERIMENT_ENDING}`);
    // The results of an experiment that was deleted would be overwritten by the first run.
    const results = resultsPathOf(path);
    if (![path, gridPathOf(path), results, partsFolderOf(results)].some(existsSync)) return path;
  }
}

function gridPathOf(experiment: string): string {
  return `${experiment.slice(0, -EXPERIMENT_ENDING.length)}.grid.json`;
}

/** With forward slashes, so that the file works on any system. */
function pathFrom(experiment: string, target: string): string {
  return relative(dirname(experiment), target).replaceAll(sep, '/');
}

async function writeNew(path: string, text: string): Promise<void> {
  try {
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, text, { flag: 'wx' });
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw explainFault(error, 'write', path);
    const taken = existsSync(path) ? path : dirname(path);
    throw new InputError(`There is a file at ${taken} already. Move it, or choose another place.`);
  }
}
