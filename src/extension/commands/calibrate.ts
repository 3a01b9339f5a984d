import * as vscode from 'vscode';
import { z } from 'zod';
import { showTab } from '../app';
import { askForColumn, askForDataSet, askForText, askToPick } from '../ask';
import { withProgress } from '../engine/progress';
import { writeFile } from '../locations';
import { command, location, required } from './command';
import { MODEL_ARGUMENTS, modelChoice, tracedChoice } from './model-choice';

const ARGUMENTS = {
  ...MODEL_ARGUMENTS,
  data: location,
  promptColumn: z.string(),
  textColumn: z.string(),
  temperature: z.number().positive(),
  output: location,
};

type Arguments = Partial<z.output<z.ZodObject<typeof ARGUMENTS>>>;

export const calibrateCommand = command(ARGUMENTS, async (app, given, { ask }) => {
  const open = app.traces.active;
  const traced = open?.trace && tracedChoice(app, open.trace.model);
  const base = ask && traced ? await pickModel(app.settings.model, traced) : app.settings.model;
  const args = ask ? await askForData() : given;
  const { promptColumn, textColumn, temperature = 1, output } = args;
  const data = required(args.data, 'data').fsPath;
  const choice = modelChoice(base, args, app.settings);

  const grid = await app.queue.enqueue('Calibrating', async (turn) => {
    const { request } = await app.models.ready(turn, choice, ask);
    return withProgress(turn, `Calibrating ${choice.id}`, (onEvent) =>
      turn.run('calibrate', { ...request, data, promptColumn, textColumn, temperature }, onEvent),
    );
  });
  await app.grids.store(choice.id, grid);
  if (output) await writeFile(output, `${JSON.stringify(grid, null, 2)}\n`);
  showTab(app, open, 'calibration');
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
  const picked = await askToPick(items, { title: 'Calibrate Which Model?' });
  return picked.choice;
}

async function askForData(): Promise<Arguments> {
  const title = 'Calibrate';
  const data = await askForDataSet('Calibrate on a data set', title);
  const textColumn = await askForColumn(
    data,
    title,
    'The column that the model is scored on. Leave it empty if there is only one.',
  );
  const promptColumn = await askForColumn(
    data,
    title,
    'The column that it reads first, unscored. Leave it empty for none.',
  );
  const temperature = await askForText({
    title,
    prompt: 'The temperature that the grid is for',
    value: '1',
    validateInput: (text) =>
      ARGUMENTS.temperature.safeParse(Number(text)).success ? undefined : 'Give a number above 0.',
  });
  return { data: vscode.Uri.file(data), textColumn, promptColumn, temperature: Number(temperature) };
}
