import type * as vscode from 'vscode';
import { z } from 'zod';
import { InputError } from '../../common/errors';
import type { App } from '../app';
import { command, location } from '../commands/command';
import { MODEL_ARGUMENTS, modelChoice } from '../commands/model-choice';
import { createExperiment, describeData, EXPERIMENT_ENDING } from './create';
import { FIRST_STRATEGIES } from './draft';
import { askQuestions } from './questions';
import { SAMPLE_NAMES, startFromSample } from './samples';
import { suggestColumns, suggestedMetrics } from './suggestions';

const name = z.string().min(1);
const onDisk = location.refine(({ scheme }) => scheme === 'file', 'expected a file on disk');

const ARGUMENTS = {
  sample: z.enum(SAMPLE_NAMES),
  data: onDisk,
  prompt: name,
  messages: name,
  answer: name,
  reference: name,
  choices: name,
  rows: z.int().positive(),
  model: MODEL_ARGUMENTS.model,
  precision: MODEL_ARGUMENTS.precision,
  chat: z.boolean(),
  strategies: z.array(name).min(1),
  metrics: z.array(name).min(1),
  maxTokens: z.int().positive(),
  output: onDisk.refine(
    ({ path }) => path.endsWith(EXPERIMENT_ENDING),
    `expected a name that ends in ${EXPERIMENT_ENDING}`,
  ),
};

/** What a program leaves out is what the questions would have put first. */
export const newExperiment = command(ARGUMENTS, async (app, args, { ask }) => {
  if (ask) return askForExperiment(app);
  const {
    sample,
    data: file,
    rows,
    model: id,
    precision,
    chat,
    strategies,
    metrics,
    maxTokens,
    output,
    ...named
  } = args;
  if (sample) {
    const other = Object.entries(args).find(([key, value]) => key !== 'sample' && value !== undefined);
    if (other) throw new InputError(`A sample is copied as it is. Leave out sample or ${other[0]}.`);
    return startFromSample(app, sample);
  }
  if (!file) throw new InputError('The argument data is missing. Give it, or sample.');
  const data = await describeData(app, file.fsPath, rows);
  const columns = suggestColumns(data, named);
  const model = modelChoice(app.settings.model, { model: id, precision }, app.settings);
  const answers = {
    path: file.fsPath,
    data,
    columns,
    model,
    chat: chat ?? (await app.models.hasChatTemplate(model)),
    strategies: strategies ?? FIRST_STRATEGIES,
    metrics: metrics ?? suggestedMetrics(data, columns),
    maxTokens,
  };
  return createExperiment(app, answers, { ask, output: output?.fsPath });
});

export async function askForExperiment(app: App): Promise<vscode.Uri> {
  const answers = await askQuestions(app);
  return 'sample' in answers
    ? startFromSample(app, answers.sample)
    : createExperiment(app, answers, { ask: true });
}
