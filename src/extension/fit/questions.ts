// What the palette asks before a fit.
import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import * as vscode from 'vscode';
import { messageOf } from '../../common/errors';
import {
  DEFAULT_OBJECTIVE,
  FIT_SETTINGS,
  OBJECTIVES,
  resolveFitSettings,
  type FitPlan,
  type FitSettings,
  type SettingName,
} from '../../formats/fit-settings';
import { shortName } from '../../trace/runs';
import { askForColumn, askForDataSet, askForText, askToPick } from '../ask';
import { plainMessage } from '../plain';

export async function askForPlan(kind: FitPlan['kind'], model: string): Promise<FitPlan> {
  const title = kind === 'lens' ? 'Fit a Tuned Lens' : 'Fit an Adapter';
  const objective = kind === 'adapter' ? await pickObjective(title) : undefined;
  const data = await askForDataSet('The texts to fit on', 'Fit');
  const textColumn = await askForColumn(
    data,
    title,
    'The column of texts. Leave it empty if there is only one.',
  );
  const settings = await editSettings(title, { kind, objective });

  const root = vscode.workspace.workspaceFolders?.[0]?.uri.fsPath ?? dirname(data);
  const stem = `${shortName(model).replace(/[^\w.-]+/g, '-')}-${objective ?? 'lens'}`;
  let value = stem;
  for (let copy = 2; existsSync(join(root, value)); copy++) value = `${stem}-${copy}`;
  const folder = await askForText({
    title,
    prompt: plainMessage(`The folder for the result, in ${root}`),
    value,
    validateInput: (text) => (text.trim() ? undefined : 'Name a folder.'),
  });
  return { kind, objective, data, textColumn, settings, folder: resolve(root, folder.trim()) };
}

async function pickObjective(title: string): Promise<string> {
  const items = Object.entries(OBJECTIVES)
    .map(([label, { summary }]) => ({ label, detail: summary }))
    .sort((a, b) => Number(b.label === DEFAULT_OBJECTIVE) - Number(a.label === DEFAULT_OBJECTIVE));
  return (await askToPick(items, { title, placeHolder: 'The objective' })).label;
}

async function editSettings(title: string, plan: Pick<FitPlan, 'kind' | 'objective'>): Promise<FitSettings> {
  let { settings } = resolveFitSettings(plan);
  for (;;) {
    const items = (Object.keys(settings) as SettingName[]).map((name) => ({
      label: `${name}: ${settings[name]}`,
      description: FIT_SETTINGS[name].summary,
      name,
    }));
    const done = { label: '$(check) Use These Settings', name: undefined };
    const options = { title, placeHolder: 'Choose a setting to change it' };
    const { name } = await askToPick([done, ...items], options);
    if (!name) return settings;
    const changed = (text: string): typeof settings =>
      resolveFitSettings({ ...plan, settings: { ...settings, [name]: text.trim() ? Number(text) : NaN } })
        .settings;
    const validateInput = (text: string): string | undefined => {
      try {
        return void changed(text);
      } catch (error) {
        return messageOf(error);
      }
    };
    const prompt = `${name}: ${FIT_SETTINGS[name].summary}`;
    settings = changed(await askForText({ title, prompt, value: String(settings[name]), validateInput }));
  }
}
