// The questions of New Experiment.
import * as vscode from 'vscode';
import { InputError } from '../../common/errors';
import { shortened } from '../../common/shorten';
import type { DataSetDescription } from '../../formats/descriptions';
import type { App } from '../app';
import { askForDataSet, createQuickPick, heading, showPicker, WentBack, type Question } from '../ask';
import { modelChoice } from '../commands/model-choice';
import { askForStrategies } from '../commands/pick-strategy';
import { askForModel } from '../commands/select-model';
import { plainLabel } from '../plain';
import { checkChat, describeData, gridForStrategies, type Answers } from './create';
import { findDataFiles } from './data-files';
import { FIRST_STRATEGIES } from './draft';
import { SAMPLE_NAMES, SAMPLES, type SampleName } from './samples';
import {
  choicesOptions,
  inputOptions,
  metricOptions,
  referenceOf,
  targetOptions,
  withOption,
  type ChosenColumns,
  type ColumnOption,
  type MetricOption,
} from './suggestions';

type DataAnswer = Pick<Answers, 'path' | 'data'> | { sample: SampleName };

/** Gives the answers with its own added, or undefined if it has nothing to ask. */
type Step = (app: App, answers: Answers) => Promise<Answers> | undefined;

const PREVIEW_CHARACTERS = 100;
const TARGET_LABELS: Partial<Record<ColumnOption['role'], string>> = {
  answer: 'as gold answer',
  reference: 'as reference',
};

const STEPS: Step[] = [askInput, askTarget, askChoices, askModel, askStrategies, askMetrics];

export async function askQuestions(app: App): Promise<Answers | { sample: SampleName }> {
  for (;;) {
    const source = await askData(app);
    if ('sample' in source) return source;
    const model = app.settings.model;
    const start = { ...source, columns: {}, model, chat: false, strategies: FIRST_STRATEGIES, metrics: [] };
    try {
      return await askFrom(0, app, start);
    } catch (error) {
      if (!(error instanceof WentBack)) throw error;
    }
  }
}

/** Rejects with `WentBack` if the user goes back from the first question that it asks. */
async function askFrom(index: number, app: App, answers: Answers): Promise<Answers> {
  if (index === STEPS.length) return answers;
  for (let shown = answers; ;) {
    const answered = await STEPS[index](app, shown);
    try {
      return await askFrom(index + 1, app, answered ?? answers);
    } catch (error) {
      if (!(error instanceof WentBack) || !answered) throw error;
      // The columns are chosen anew. A model and strategies are shown as they were left.
      shown = { ...answered, columns: answers.columns };
    }
  }
}

function question(subject: string): Question {
  return { title: `New Experiment: ${subject}`, canGoBack: true };
}

async function askData(app: App): Promise<DataAnswer> {
  type Item = vscode.QuickPickItem & { path?: string; sample?: SampleName };
  const files = await findDataFiles();
  const picker = createQuickPick<Item>({ ...question('Data'), canGoBack: false });
  picker.placeholder = 'Choose the file with your prompts, or start from a sample';
  picker.items = [
    heading('Your data'),
    ...files.map((uri) => ({
      label: `$(file) ${plainLabel(vscode.workspace.asRelativePath(uri))}`,
      path: uri.fsPath,
    })),
    { label: '$(folder-opened) Browse…', alwaysShow: true },
    heading('Samples'),
    ...SAMPLE_NAMES.map((sample) => ({
      sample,
      label: `$(beaker) ${SAMPLES[sample].label}`,
      description: SAMPLES[sample].detail,
    })),
  ];
  const read = async (path: string): Promise<DataAnswer> => {
    const data = await describeData(app, path);
    if (inputOptions(data).length > 0) return { path, data };
    throw new InputError(`${path} has only lists, and no column of prompts. Choose another file.`);
  };
  // A file dialogue may take the picker's place, so it opens only once the picker is gone.
  const answer = await showPicker<Item, DataAnswer | null>(picker, () => {
    const item = picker.selectedItems.at(0);
    if (item?.sample) return { sample: item.sample };
    return item && (item.path ? read(item.path) : null);
  });
  return answer ?? read(await askForDataSet('Your prompts', 'Use'));
}

function askInput(_: App, answers: Answers): Promise<Answers> {
  return askColumn(answers, 'Prompt', 'Which column does the model read?', inputOptions(answers.data));
}

function askTarget(_: App, answers: Answers): Promise<Answers> | undefined {
  const options = targetOptions(answers.data, answers.columns);
  const placeholder = 'A gold answer is graded as right or wrong. A reference is human text to compare with';
  return options.length > 1 ? askColumn(answers, 'Answer or Reference', placeholder, options) : undefined;
}

function askChoices(_: App, answers: Answers): Promise<Answers> | undefined {
  const options = choicesOptions(answers.data, answers.columns);
  const placeholder = "Which column lists each question's choices?";
  return options.length > 1 ? askColumn(answers, 'Choices', placeholder, options) : undefined;
}

function askColumn(
  answers: Answers,
  subject: string,
  placeholder: string,
  options: ColumnOption[],
): Promise<Answers> {
  const { data, columns } = answers;
  const picker = createQuickPick<vscode.QuickPickItem & { option: ColumnOption }>(question(subject));
  picker.placeholder = placeholder;
  picker.matchOnDescription = true;
  picker.items = options.map((option) => ({ option, ...columnItem(option, data, columns) }));
  return showPicker(picker, () => {
    const item = picker.selectedItems.at(0);
    return item && { ...answers, columns: withOption(columns, item.option) };
  });
}

function columnItem(
  { role, column }: ColumnOption,
  data: DataSetDescription,
  chosen: ChosenColumns,
): vscode.QuickPickItem {
  if (!column) {
    if (role === 'choices')
      return { label: 'None', detail: 'The questions are open, or list their own choices.' };
    return referenceOf(data, chosen)
      ? {
          label: 'The last reply',
          description: TARGET_LABELS.reference,
          detail: 'It is held out of each conversation.',
        }
      : { label: 'None', detail: 'Measure the outputs alone, such as their diversity and repetition.' };
  }
  const { name, kind, preview, emptyRows } = column;
  const notes = [
    TARGET_LABELS[role],
    kind !== 'text' && kind,
    emptyRows > 0 && `$(warning) empty in ${emptyRows} of the first ${data.rows} rows`,
  ];
  return {
    label: plainLabel(name),
    description: notes.filter(Boolean).join(' · '),
    detail: plainLabel(shortened(preview.trim(), PREVIEW_CHARACTERS)),
  };
}

function askModel(app: App, answers: Answers): Promise<Answers> {
  return askForModel(app, question('Model'), answers.model.id, async (id) => {
    const model = modelChoice(answers.model, { model: id }, app.settings);
    const chat = await app.models.hasChatTemplate(model);
    checkChat({ ...answers, model, chat });
    return { ...answers, model, chat };
  });
}

function askStrategies(app: App, answers: Answers): Promise<Answers> {
  return askForStrategies(app, question('Strategies'), answers.strategies, async (strategies) => {
    await gridForStrategies(app, answers.model.id, strategies);
    return { ...answers, strategies };
  });
}

async function askMetrics(app: App, answers: Answers): Promise<Answers> {
  const options = metricOptions(await app.queue.ask('describeMetrics', null), answers.data, answers.columns);
  const items = options.map(metricItem);
  const suggested = items.filter((_, at) => options[at].isSuggested);
  const picker = createQuickPick(question('Metrics'));
  picker.placeholder = 'Those that suit your columns are ticked';
  picker.canSelectMany = picker.matchOnDetail = true;
  picker.items = [heading('Suggested'), ...suggested, heading('Others'), ...items.slice(suggested.length)];
  picker.selectedItems = suggested;
  return showPicker(picker, () => {
    if (picker.selectedItems.length === 0) throw new InputError('No metric is ticked. Tick one or more.');
    return { ...answers, metrics: picker.selectedItems.map(({ label }) => label) };
  });
}

function metricItem({ name, explanation, needs, samples, minimumRows }: MetricOption): vscode.QuickPickItem {
  const costs = [
    needs.includes('encoder') && 'needs a second model, RoBERTa',
    samples > 1 && `takes ${samples} samples of each prompt`,
    minimumRows && `needs ${minimumRows.toLocaleString('en-US')} rows to rank by`,
  ];
  return { label: name, description: costs.filter(Boolean).join(' · '), detail: explanation };
}
