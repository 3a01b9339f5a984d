import * as vscode from 'vscode';
import { z } from 'zod';
import { withProgress } from '../engine/progress';
import { aborted } from '../engine/queue';
import { writeFile } from '../locations';
import { command, location, required } from './command';
import { MODEL_ARGUMENTS, modelChoice, tracedChoice } from './model-choice';
import { showInputBox, showQuickPick } from '../ask';

const ARGUMENTS = {
  ...MODEL_ARGUMENTS,
  data: location,
  promptColumn: z.string(),
  textColumn: z.string(),
  temperature: z.number().positive(),
  output: location,
};

type Arguments = Partial<z.output<z.ZodObject<typeof ARGUMENTS>>>;

export const calibrate = command(ARGUMENTS, async (app, given, { ask }) => {
  const open = app.traces.active;
  const traced = open?.trace && tracedChoice(app, open.trace.model);
  const base = ask && traced ? await pickModel(app.settings.model, traced) : app.settings.model;
  const args = ask ? await askForData() : given;
  const { promptColumn, textColumn, temperature = 1, output } = args;
  const data = required(args.data, 'data').fsPath;
  const choice = modelChoice(base, args);

  const grid = await app.queue.enqueue('Calibrating', async (turn) => {
    const { request } = await app.models.ready(turn, choice, ask);
    return withProgress(turn, `Calibrating ${choice.id}`, (onEvent) =>
      turn.run('calibrate', { ...request, data, promptColumn, textColumn, temperature }, onEvent),
    );
  });
  await app.grids.store(choice.id, grid);
  if (output) await writeFile(output, `${JSON.stringify(grid, null, 2)}\n`);
  if (open) open.moveFocus({ tab: 'calibration' });
  else app.emptyFocus = { ...app.emptyFocus, tab: 'calibration' };
  if (open?.home !== 'file') app.showPanel();
  return grid;
});

/** A grid belongs to one model, and the trace in view may not be of the selected one. */
async function pickModel<Choice extends { id: string }>(selected: Choice, traced: Choice): Promise<Choice> {
  if (selected.id === traced.id) return selected;
  const items = [
    { label: traced.id, description: "the trace's model", choice: traced },
    { label: selected.id, description: 'the selected model', choice: selected },
  ];
  const picked = await showQuickPick(items, { title: 'Calibrate Which Model?' });
  if (!picked) throw aborted();
  return picked.choice;
}

async function askForData(): Promise<Arguments> {
  const picked = await vscode.window.showOpenDialog({
    title: 'Calibrate on a data set: JSONL, JSON, CSV, TSV or plain text',
    openLabel: 'Calibrate',
    defaultUri: vscode.workspace.workspaceFolders?.[0]?.uri,
  });
  if (!picked) throw aborted();
  const [data] = picked;
  const hasColumns = !/\.(txt|md)$/i.test(data.path);
  const askColumn = async (prompt: string): Promise<string | undefined> =>
    hasColumns ? (await askFor({ prompt })).trim() || undefined : undefined;
  const textColumn = await askColumn(
    'The column that the model is scored on. Leave it empty if there is only one.',
  );
  const promptColumn = await askColumn('The column that it reads first, unscored. Leave it empty for none.');
  const temperature = await askFor({
    prompt: 'The temperature that the grid is for',
    value: '1',
    validateInput: (text) =>
      ARGUMENTS.temperature.safeParse(Number(text)).success ? undefined : 'Give a number above 0.',
  });
  return { data, textColumn, promptColumn, temperature: Number(temperature) };
}

async function askFor(options: vscode.InputBoxOptions): Promise<string> {
  const answer = await showInputBox({ title: 'Calibrate', ...options });
  if (answer === undefined) throw aborted();
  return answer;
}
