import { existsSync } from 'node:fs';
import * as vscode from 'vscode';
import { z } from 'zod';
import { InputError } from '../../common/errors';
import { STAGES } from '../../decoding/catalogue';
import { parseSpec } from '../../decoding/spec';
import type { BranchRequest } from '../../panel/protocol';
import type { App } from '../app';
import { askForText } from '../ask';
import { textColumn } from '../editor/columns';
import { STAGE_FOLDER } from '../engine/stages';
import { attempt } from '../faults';
import { readFile, writeFile } from '../locations';
import { command, required } from './command';
import { redecodeSpan } from './redecode';

const TEMPLATE = 'example.stage.ts';
const TEMPLATE_NAME = 'my-stage';
const TYPES = 'decode-lens.d.ts';

export const newStrategy = command({ name: z.string() }, async (app, args, { ask }) => {
  if (!vscode.workspace.isTrusted) {
    throw new InputError('Your own strategies run only in a trusted workspace. Use Manage Workspace Trust.');
  }
  const workspace = vscode.workspace.workspaceFolders?.[0];
  if (!workspace) throw new InputError('A strategy lives in a workspace. Open a folder first.');
  const folder = vscode.Uri.joinPath(workspace.uri, STAGE_FOLDER);
  const fileOf = (name: string): vscode.Uri => vscode.Uri.joinPath(folder, `${name}.stage.ts`);

  await app.stages.refresh();
  const objection = (name: string): string | undefined => {
    if (!/^[a-z][a-z0-9-]{0,63}$/.test(name))
      return 'Use lower-case letters, digits and hyphens, a letter first.';
    const taken = [...STAGES, ...app.stages.descriptions].some((stage) => stage.name === name);
    return taken || existsSync(fileOf(name).fsPath)
      ? `There is already a ${name}. Choose another name.`
      : undefined;
  };
  const question = { title: 'New Strategy', prompt: 'Its name in a spec', value: TEMPLATE_NAME };
  const name = ask
    ? await askForText({ ...question, validateInput: objection })
    : required(args.name, 'name');
  const fault = objection(name);
  if (fault) throw new InputError(fault);

  const template = (file: string): Promise<string> =>
    readFile(vscode.Uri.joinPath(app.context.extensionUri, 'media', 'templates', file));
  await vscode.workspace.fs.createDirectory(folder);
  await writeFile(vscode.Uri.joinPath(folder, TYPES), await template(TYPES));
  await writeFile(fileOf(name), (await template(TEMPLATE)).replaceAll(TEMPLATE_NAME, name));
  await vscode.window.showTextDocument(fileOf(name), { viewColumn: textColumn(), preview: false });
  await app.stages.refresh();
  return fileOf(name);
});

/** Saving a strategy runs the last comparison again, with that strategy in it. */
export function rerunOnSave(app: App): vscode.Disposable {
  return vscode.workspace.onDidSaveTextDocument(({ uri }) => {
    if (app.stages.owns(uri)) void attempt(app, () => rerun(app, uri.fsPath));
  });
}

async function rerun(app: App, path: string): Promise<void> {
  const { stage, fault } = (await app.stages.refresh()).find((file) => file.path === path) ?? {};
  if (fault) throw new InputError(fault);
  const open = app.traces.lastCompared;
  const last = open?.lastComparison;
  if (!stage || !last || !open.findRun(last.asked.run)) return;

  // A branch whose stage has been renamed or removed since cannot run again.
  const branches: BranchRequest[] = last.asked.branches
    .filter(({ strategy }) => !app.stages.check(strategy))
    // A sample's tokens came from the stage as it was before.
    .map((branch) => ({ ...branch, ids: undefined }));
  const known = [...STAGES, ...app.stages.descriptions];
  const isUsed = branches.some(({ strategy }) =>
    parseSpec(strategy, known).some((call) => call.description === stage),
  );
  if (!isUsed) branches.push({ strategy: stage.name });
  await redecodeSpan(app, open, { ...last.asked, branches }, { ask: true, replacing: last.made });
}
