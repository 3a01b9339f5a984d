import { basename, dirname, isAbsolute, sep } from 'node:path';
import * as vscode from 'vscode';
import { InputError } from '../../common/errors';
import { namesGguf } from '../../common/gguf-names';
import { formatBytes } from '../../common/limits';
import { isRounded } from '../../common/precision';
import { DEVICES, PRECISIONS, type Device, type ModelChoice, type Precision } from '../../common/settings';
import type { ModelEntry } from '../../engine/protocol';
import type { App } from '../app';
import {
  askForFile,
  askForFolder,
  askForText,
  askToPick,
  createQuickPick,
  heading,
  showPicker,
  type Question,
} from '../ask';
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
  fp16: 'Half the memory of fp32, for a GPU',
  stored: 'The weights as they are in the GGUF file',
  fp32: 'Exact',
  int8: 'Faster and smaller; the numbers move a little',
  int4: 'Smallest; the numbers move more',
};

interface Item extends vscode.QuickPickItem {
  /** Of the model that it stands for. */
  id?: string;
  /** Asks for a model's path. */
  browse?: () => Promise<string>;
  /** Resolves to what changes in the choice of model, if anything does. */
  pick?: () => ModelArguments | PromiseLike<ModelArguments | void>;
}

const BROWSE_ITEMS = [
  browseItem('$(folder-opened) Open a Model Folder…', () =>
    askForFolder('The folder of a checkpoint, an adapter or a PEFT LoRA'),
  ),
  browseItem('$(file-binary) Open a GGUF File…', () =>
    askForFile('A GGUF file, or any part of a split one', { GGUF: ['gguf'] }),
  ),
];

export const selectModel = command(MODEL_ARGUMENTS, async (app, args, caller) => {
  const change = caller.ask ? await askForChange(app) : args;
  return change ? load(app, modelChoice(app.settings.model, change, app.settings), caller) : undefined;
});

/** The settings change only once the model has loaded, so that a typo leaves the old choice working. */
async function load(app: App, choice: ModelChoice, { ask }: Caller): Promise<LoadedModelInfo> {
  const { info } = await app.queue.enqueue(null, (turn) => app.models.ready(turn, choice, ask));
  const before = app.settings.model;
  if (choice.id !== before.id) await app.settings.set('model', choice.id);
  if (choice.device !== before.device) await app.settings.set('device', choice.device);
  // A GGUF file of another name has no setting of its own, and safetensors cannot run as stored.
  const canKeep = namesGguf(choice.id) || choice.precision !== 'stored';
  if (canKeep && choice.precision !== app.settings.precisionFor(choice.id))
    await app.settings.set(namesGguf(choice.id) ? 'ggufPrecision' : 'precision', choice.precision);
  return { ...info };
}

async function askForChange(app: App): Promise<ModelArguments | void> {
  const entries = app.queue.ask('listModels', null).then((models) => listItems(app, models));
  return (await pickItem({ title: 'Select Model' }, entries, (item) => item)).pick?.();
}

/** Asks for a model, and does not load it. `current` is on top, and those on this machine follow. */
export async function askForModel<Answer>(
  app: App,
  question: Question,
  current: string,
  accept: (id: string) => Promise<Answer>,
): Promise<Answer> {
  const items = app.queue.ask('listModels', null).then((entries): Item[] => {
    const entry = entries.find(({ id }) => id === current);
    const others = entries.filter((other) => other !== entry);
    const first = entry ? modelItem(entry, current) : { ...typedItem(current), description: undefined };
    return [
      heading(entry?.cached === false ? 'Current, to download' : 'Current'),
      first,
      ...localItems(others, current),
      heading('To download'),
      ...others.filter(({ cached }) => !cached).map((other) => modelItem(other, current)),
    ];
  });
  // A file dialogue may take the picker's place, so it opens only once the picker is gone.
  const picked = await pickItem(question, items, async ({ id, browse }) =>
    browse ? { browse } : { answer: await accept(id!) },
  );
  return picked.browse ? accept(await picked.browse()) : picked.answer;
}

async function pickItem<Answer>(
  question: Question,
  items: Promise<Item[]>,
  accept: (item: Item) => Answer | Promise<Answer>,
): Promise<Answer> {
  const picker = createQuickPick<Item>(question);
  picker.placeholder = 'Choose, or type owner/name[:QUANT], ollama:NAME or a path';
  picker.busy = true;
  let listed: Item[] = [];
  const fill = (): void => {
    const model = picker.value.trim();
    // A listed file shows only its own name, which its whole path would not match.
    const isNew = /[/\\:]|\.gguf$/i.test(model) && !listed.some(({ label }) => label.endsWith(`) ${model}`));
    picker.items = isNew ? [typedItem(model), ...listed] : listed;
  };
  picker.onDidChangeValue(fill);
  const answer = showPicker(picker, () => {
    const model = picker.value.trim();
    const item = picker.selectedItems.at(0) ?? (model ? typedItem(model) : undefined);
    return item && accept(item);
  });
  const filled = items.then((all) => {
    listed = all;
    picker.busy = false;
    fill();
    return answer;
  });
  return Promise.race([answer, filled]).finally(() => picker.dispose());
}

function typedItem(id: string): Item {
  return { id, label: plainLabel(id), description: 'as typed', pick: () => ({ model: id }) };
}

function browseItem(label: string, browse: () => Promise<string>): Item {
  return { label, browse, pick: async () => ({ model: await browse() }) };
}

function modelItem({ id, bytes, fileType, cached, loaded, note }: ModelEntry, current: string): Item {
  // In LM Studio a file's last two folders are its publisher and its repository.
  const [name, folder] = isAbsolute(id) ? [basename(id), dirname(id).split(sep).slice(-2).join(sep)] : [id];
  const facts = [fileType, formatBytes(bytes), loaded && 'loaded', note, folder];
  return {
    id,
    label: `$(${id === current ? 'check' : cached ? 'database' : 'cloud-download'}) ${plainLabel(name)}`,
    description: plainLabel(facts.filter(Boolean).join(' · ')),
    pick: () => ({ model: id }),
  };
}

/** The GGUF files come under the name of the program that keeps them. */
function localItems(entries: readonly ModelEntry[], current: string): Item[] {
  const itemsOf = (wanted?: string): Item[] =>
    entries
      .filter(({ cached, source }) => cached && source === wanted)
      .map((entry) => modelItem(entry, current));
  const sources = [...new Set(entries.flatMap(({ source }) => source ?? []))];
  return [
    heading('On this machine'),
    ...itemsOf(),
    ...BROWSE_ITEMS,
    ...sources.flatMap((source) => [heading(source), ...itemsOf(source)]),
  ];
}

/** A GGUF that is quantised is not rounded again. */
function precisionsFor(id: string, fileType?: string): Precision[] {
  const others = PRECISIONS.filter((name) => name !== 'stored');
  if (!namesGguf(id)) return others;
  const isQuantised = fileType !== undefined && !/^B?F\d+$/.test(fileType);
  return ['stored', ...others.filter((name) => !(isQuantised && isRounded(name)))];
}

function listItems(app: App, entries: readonly ModelEntry[]): Item[] {
  const current = app.settings.model;
  const model = (entry: ModelEntry): Item => modelItem(entry, current.id);
  const action = (label: string, name: string, description?: string): Item => ({
    label,
    description,
    pick: async () => void (await vscode.commands.executeCommand(`${SECTION}.${name}`)),
  });
  const known = [app.models.loaded, ...entries].find((model) => model?.id === current.id);
  const precisions = precisionsFor(current.id, known?.fileType);
  const converted = entries.reduce((sum, { convertedBytes }) => sum + convertedBytes, 0);
  return [
    ...localItems(entries, current.id),
    heading('Options'),
    {
      label: '$(chip) Device…',
      description: current.device,
      pick: async () => ({ device: await pickOption('Device', DEVICES, DEVICE_NOTES) }),
    },
    {
      label: '$(symbol-numeric) Precision…',
      description: current.precision,
      pick: async () => ({ precision: await pickOption('Precision', precisions, PRECISION_NOTES) }),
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
  if (items.length === 0) throw new InputError('There is nothing to delete: no model has a converted copy.');
  const placeHolder = 'The converted copies go. The published files stay.';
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
