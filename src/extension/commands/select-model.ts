import * as vscode from 'vscode';
import { aborted, InputError } from '../../common/errors';
import { formatBytes } from '../../common/limits';
import { DEVICES, PRECISIONS, type Device, type ModelChoice, type Precision } from '../../common/settings';
import type { ModelEntry } from '../../engine/protocol';
import type { App } from '../app';
import { askForFolder, askForText, askToPick, createQuickPick } from '../ask';
import type { LoadedModelInfo } from '../engine/models';
import { SECTION } from '../names';
import { plainLabel } from '../plain';
import { command, type Caller } from './command';
import { MODEL_ARGUMENTS, modelChoice, type ModelArguments } from './model-choice';

const DEVICE_NOTES: Record<Device, string> = {
  auto: 'A GPU if it agrees with the CPU and is faster',
  cpu: 'Works everywhere',
  webgpu: 'Most GPUs',
  cuda: "NVIDIA, with ONNX Runtime's CUDA provider",
  dml: 'DirectML, on Windows',
  coreml: 'Apple silicon',
};

const PRECISION_NOTES: Record<Precision, string> = {
  fp32: 'Exact',
  int8: 'Faster and smaller; the numbers move a little',
  int4: 'Smallest; the numbers move more',
};

interface Item extends vscode.QuickPickItem {
  /** Resolves to what changes in the choice of model, if anything does. */
  pick?: () => ModelArguments | PromiseLike<ModelArguments | void>;
}

export const selectModel = command(MODEL_ARGUMENTS, async (app, args, caller) => {
  const change = caller.ask ? await (await pickItem(app)).pick?.() : args;
  return change ? load(app, modelChoice(app.settings.model, change), caller) : undefined;
});

/** The settings change only once the model has loaded, so that a typo leaves the old choice working. */
async function load(app: App, choice: ModelChoice, { ask }: Caller): Promise<LoadedModelInfo> {
  const { info } = await app.queue.enqueue(null, (turn) => app.models.ready(turn, choice, ask));
  const before = app.settings.model;
  if (choice.id !== before.id) await app.settings.set('model', choice.id);
  if (choice.device !== before.device) await app.settings.set('device', choice.device);
  if (choice.precision !== before.precision) await app.settings.set('precision', choice.precision);
  return { ...info };
}

async function pickItem(app: App): Promise<Item> {
  const picker = createQuickPick<Item>();
  picker.title = 'Select Model';
  picker.placeholder = 'Choose a model, or type a hub name (owner/name) or a folder';
  picker.busy = true;
  let listed: Item[] = [];
  let ids: string[] = [];
  const fill = (): void => {
    const model = picker.value.trim();
    const typed = { label: plainLabel(model), description: 'as typed', pick: () => ({ model }) };
    picker.items = model && !ids.includes(model) && /[/\\:]/.test(model) ? [typed, ...listed] : listed;
  };
  return new Promise<Item>((resolve, reject) => {
    picker.onDidChangeValue(fill);
    picker.onDidAccept(() => {
      const model = picker.value.trim();
      if (picker.selectedItems.length > 0) resolve(picker.selectedItems[0]);
      else if (model) resolve({ label: model, pick: () => ({ model }) });
    });
    picker.onDidHide(() => reject(aborted()));
    picker.show();
    app.queue.ask('listModels', null).then((entries) => {
      listed = listItems(app, entries);
      ids = entries.map(({ id }) => id);
      picker.busy = false;
      fill();
    }, reject);
  }).finally(() => picker.dispose());
}

function listItems(app: App, entries: readonly ModelEntry[]): Item[] {
  const current = app.settings.model;
  const heading = (label: string): Item => ({ label, kind: vscode.QuickPickItemKind.Separator });
  const model = ({ id, bytes, cached, loaded, note }: ModelEntry): Item => ({
    label: `$(${id === current.id ? 'check' : cached ? 'database' : 'cloud-download'}) ${plainLabel(id)}`,
    description: plainLabel([formatBytes(bytes), loaded && 'loaded', note].filter(Boolean).join(' · ')),
    pick: () => ({ model: id }),
  });
  const action = (label: string, name: string, description?: string): Item => ({
    label,
    description,
    pick: async () => void (await vscode.commands.executeCommand(`${SECTION}.${name}`)),
  });
  const converted = entries.reduce((sum, { convertedBytes }) => sum + convertedBytes, 0);
  return [
    heading('On this machine'),
    ...entries.filter(({ cached }) => cached).map(model),
    {
      label: '$(folder-opened) Open a Model Folder…',
      pick: async () => ({
        model: await askForFolder('The folder of a checkpoint, an adapter or a PEFT LoRA'),
      }),
    },
    heading('Options'),
    {
      label: '$(chip) Device…',
      description: current.device,
      pick: async () => ({ device: await pickOption('Device', DEVICES, DEVICE_NOTES) }),
    },
    {
      label: '$(symbol-numeric) Precision…',
      description: current.precision,
      pick: async () => ({ precision: await pickOption('Precision', PRECISIONS, PRECISION_NOTES) }),
    },
    action('$(key) Set Hugging Face Token…', 'setHubToken', 'for gated models'),
    ...(app.models.loaded ? [action('$(debug-disconnect) Unload Model', 'unloadModel')] : []),
    ...(converted > 0
      ? [action('$(trash) Delete Converted Weights…', 'deleteConverted', formatBytes(converted))]
      : []),
    heading('To download'),
    ...entries.filter(({ cached }) => !cached).map(model),
  ];
}

async function pickOption<Name extends string>(
  title: string,
  names: readonly Name[],
  notes: Record<Name, string>,
): Promise<Name> {
  const items = names.map((label) => ({ label, description: notes[label] }));
  const picked = await askToPick(items, { title });
  return picked.label;
}

export async function pickConverted(app: App): Promise<string> {
  const items = (await app.queue.ask('listModels', null))
    .filter(({ convertedBytes }) => convertedBytes > 0)
    .map(({ id, convertedBytes }) => ({
      id,
      label: plainLabel(id),
      description: formatBytes(convertedBytes),
    }));
  if (items.length === 0)
    throw new InputError('There is nothing to delete: no model has an int8 or int4 copy.');
  const placeHolder = 'The int8 and int4 copies go. The published files stay.';
  const picked = await askToPick(items, { title: 'Delete Converted Weights', placeHolder });
  return picked.id;
}

export function askForToken(): Promise<string> {
  return askForText({
    title: 'Hugging Face Token',
    prompt: "It is kept in VS Code's secret storage, and sent only to the hub. Leave it empty to remove it.",
    placeHolder: 'hf_…',
    password: true,
  });
}
