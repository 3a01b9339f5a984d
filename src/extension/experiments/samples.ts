import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import * as vscode from 'vscode';
import { z } from 'zod';
import { InputError } from '../../common/errors';
import { explainFault } from '../../files/faults';
import { readText } from '../../files/text';
import { writeAtomically } from '../../files/write';
import type { App } from '../app';
import { askToPick } from '../ask';
import { command, required } from '../commands/command';

/** `needs` are the files that it names, as it spells them. */
const SAMPLES = {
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

type SampleName = keyof typeof SAMPLES;

const NAMES = Object.keys(SAMPLES) as SampleName[];

export const newExperiment = command({ sample: z.enum(NAMES) }, (app, { sample }, { ask }) =>
  startFromSample(app, ask ? undefined : required(sample, 'sample')),
);

/** Copies a sample and its data into a new folder of the workspace, and opens it. */
export async function startFromSample(app: App, given?: SampleName): Promise<vscode.Uri> {
  const workspace = vscode.workspace.workspaceFolders?.[0]?.uri;
  if (workspace?.scheme !== 'file') throw new InputError('An experiment lives in a folder. Open one first.');
  const name = given ?? (await pickSample());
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

async function pickSample(): Promise<SampleName> {
  const items = NAMES.map((name) => ({ name, ...SAMPLES[name] }));
  const picked = await askToPick(items, { title: 'New Experiment from a Sample' });
  return picked.name;
}
