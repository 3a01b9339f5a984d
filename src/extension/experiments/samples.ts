import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import * as vscode from 'vscode';
import { InputError } from '../../common/errors';
import { explainFault } from '../../files/faults';
import { readText } from '../../files/text';
import { writeAtomically } from '../../files/write';
import type { App } from '../app';

/** `needs` are the files that it names, as it spells them. */
export const SAMPLES = {
  sums: {
    label: 'Sums on the built-in model',
    detail: 'Accuracy, pass@k and a temperature sweep. Nothing is downloaded.',
    needs: ['../models/sums/questions.jsonl', 'sums.grid.json'],
  },
  'open-ended': {
    label: 'Open-ended text on gpt2',
    detail: 'Diversity against coherence, and a top-p sweep.',
    needs: ['openings.jsonl'],
  },
};

export type SampleName = keyof typeof SAMPLES;

export const SAMPLE_NAMES = Object.keys(SAMPLES) as SampleName[];

/** Copies a sample and its data into a new folder of the workspace, and opens it. */
export async function startFromSample(app: App, name: SampleName): Promise<vscode.Uri> {
  const workspace = vscode.workspace.workspaceFolders?.[0]?.uri;
  if (workspace?.scheme !== 'file') throw new InputError('An experiment lives in a folder. Open one first.');
  let folder = join(workspace.fsPath, 'experiments', name);
  for (let copy = 2; existsSync(folder); copy++)
    folder = join(workspace.fsPath, 'experiments', `${name}-${copy}`);
  await mkdir(folder, { recursive: true }).catch((error: unknown) => {
    throw explainFault(error, 'write', folder);
  });

  const read = (path: string): Promise<string> =>
    readText(app.context.asAbsolutePath(join('media', 'samples', path)));
  let text = await read(`${name}.experiment.json`);
  for (const path of SAMPLES[name].needs) {
    await writeAtomically(join(folder, basename(path)), await read(path));
    text = text.replace(path, basename(path));
  }
  const file = vscode.Uri.file(join(folder, `${name}.experiment.json`));
  await writeAtomically(file.fsPath, text);
  await vscode.window.showTextDocument(file, { preview: false });
  return file;
}
