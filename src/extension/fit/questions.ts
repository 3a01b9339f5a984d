// What the palette asks before a fit.
import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import * as vscode from 'vscode';
import { messageOf } from '../../trace/errors';
import {
  DEFAULT_OBJECTIVE,
  FIT_SETTINGS,
  OBJECTIVES,
  settleFit,
  type FitPlan,
  type FitSettings,
  type SettingName,
} from '../../trace/fit';
import { shortName } from '../../trace/runs';
import { aborted } from '../engine/queue';
import { plainMessage } from '../plain';
import { showInputBox, showQuickPick } from '../ask';

export async function askForPlan(kind: FitPlan['kind'], model: string): Promise<FitPlan> {
  const title = kind === 'lens' ? 'Fit a Tuned Lens' : 'Fit an Adapter';
  const objective = kind === 'adapter' ? await pickObjective(title) : undefined;
  const [{ fsPath: data }] = await answer(
    vscode.window.showOpenDialog({
      title: 'The texts to fit on: JSONL, JSON, CSV, TSV or plain text',
      openLabel: 'Fit',
      defaultUri: vscode.workspace.workspaceFolders?.[0]?.uri,
    }),
  );
  const prompt = 'The column of texts. Leave it empty if there is only one.';
  const textColumn = /\.(txt|md)$/i.test(data)
    ? undefined
    : (await askFor({ title, prompt })).trim() || undefined;
  const settings = await editSettings(title, { kind, objective });

  const root = vscode.workspace.workspaceFolders?.[0]?.uri.fsPath ?? dirname(data);
  const stem = `${shortName(model).replace(/[^\w.-]+/g, '-')}-${objective ?? 'lens'}`;
  let value = stem;
  for (let copy = 2; existsSync(join(root, value)); copy++) value = `${stem}-${copy}`;
  const folder = await askFor({
    title,
    prompt: plainMessage(`The folder for the result, in ${root}`),
    value,
    validateInput: (text) => (text.trim() ? undefined : 'Name a folder.'),
  });
  return { kind, objective, data, textColumn, settings, folder: resolve(root, folder.trim()) };
}

export async function pickFolder(title: string): Promise<string> {
  const defaultUri = vscode.workspace.workspaceFolders?.[0]?.uri;
  const options = { title, defaultUri, canSelectFiles: false, canSelectFolders: true };
  return (await answer(vscode.window.showOpenDialog(options)))[0].fsPath;
}

export async function answer<Value>(question: Thenable<Value | undefined>): Promise<Value> {
  const value = await question;
  if (value === undefined) throw aborted();
  return value;
}

function askFor(options: vscode.InputBoxOptions): Promise<string> {
  return answer(showInputBox(options));
}

async function pickObjective(title: string): Promise<string> {
  const items = Object.entries(OBJECTIVES)
    .map(([label, { summary }]) => ({ label, detail: summary }))
    .sort((a, b) => Number(b.label === DEFAULT_OBJECTIVE) - Number(a.label === DEFAULT_OBJECTIVE));
  return (await answer(showQuickPick(items, { title, placeHolder: 'The objective' }))).label;
}

async function editSettings(title: string, plan: Pick<FitPlan, 'kind' | 'objective'>): Promise<FitSettings> {
  let { settings } = settleFit(plan);
  for (;;) {
    const items = (Object.keys(settings) as SettingName[]).map((name) => ({
      label: `${name}: ${settings[name]}`,
      description: FIT_SETTINGS[name].summary,
      name,
    }));
    const done = { label: '$(check) Use These Settings', name: undefined };
    const options = { title, placeHolder: 'Choose a setting to change it' };
    const { name } = await answer(showQuickPick([done, ...items], options));
    if (!name) return settings;
    const changed = (text: string): typeof settings =>
      settleFit({ ...plan, settings: { ...settings, [name]: text.trim() ? Number(text) : NaN } }).settings;
    const validateInput = (text: string): string | undefined => {
      try {
        return void changed(text);
      } catch (error) {
        return messageOf(error);
      }
    };
    const prompt = `${name}: ${FIT_SETTINGS[name].summary}`;
    settings = changed(await askFor({ title, prompt, value: String(settings[name]), validateInput }));
  }
}
