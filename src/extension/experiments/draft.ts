// From the answers of New Experiment to the text of its file.
import { defaultPrecision } from '../../common/gguf-names';
import type { Precision } from '../../common/settings';
import { samplesNeededBy, type DataSetDescription } from '../../formats/descriptions';
import { columnNamed, needsWorking, overlookedColumns, referenceOf, type ChosenColumns } from './suggestions';

/** Enough for the report to rank strategies by most metrics, and few enough for a CPU. */
export const FIRST_RUN_ROWS = 50;
export const FIRST_STRATEGIES = ['greedy', 'temperature:0.7+top-p:0.9'];

const CHARACTERS_PER_TOKEN = 4;
const NEXT_QUESTION = '\nQuestion:';

export interface Draft {
  /** The data set's path, as the experiment's file will name it. */
  file: string;
  data: DataSetDescription;
  columns: ChosenColumns;
  model: { id: string; precision: Precision; grid?: string };
  chat: boolean;
  strategies: string[];
  metrics: string[];
  /** Left out, it suits the task. */
  maxTokens?: number;
}

/** One setting to a line. */
export function printDraft(draft: Draft): string {
  const { file, data, columns, model, chat, strategies, metrics } = draft;
  const samples = Math.max(...metrics.map(samplesNeededBy));
  const settings = {
    data: { file, ...columns, rows: data.hasMoreRows ? data.rows : undefined },
    ...framingOf(draft),
    models: [model.precision === defaultPrecision(model.id) && !model.grid ? model.id : model],
    chat: chat || undefined,
    strategies,
    samples: samples > 1 ? samples : undefined,
    maxTokens: draft.maxTokens ?? suggestMaxTokens(draft),
    metrics,
  };
  // A string's own line ends are escaped, so those that are left are the layout's.
  const inline = (value: unknown): string =>
    JSON.stringify(value, null, 1)
      .replace(/(?<=\[)\n *|\n *(?=\])/g, '')
      .replace(/\n */g, ' ');
  const lines = Object.entries(settings).flatMap(([key, value]) =>
    value === undefined ? [] : `  "${key}": ${inline(value)}`,
  );
  return `{\n${lines.join(',\n')}\n}\n`;
}

/** Sentences on what the user may want to change before running it. */
export function notesOn({ data, columns }: Pick<Draft, 'data' | 'columns'>): string[] {
  const overlooked = overlookedColumns(data, columns).map((name) => `{${name}}`);
  return [
    ...(data.hasMoreRows
      ? [
          `For a first run, this experiment uses only the first ${data.rows} rows. Remove "rows" to use them all.`,
        ]
      : []),
    ...(overlooked.length > 0
      ? [
          `The model will not see ${overlooked.join(', ')}. If it should, add that to a "template" beside {prompt}.`,
        ]
      : []),
  ];
}

/** A base model answers only what looks like a quiz, and would then go on to ask a question of its own. */
function framingOf({ data, columns, chat }: Draft): { template?: string; stop?: string[] } {
  if (columns.answer === undefined) return {};
  const question = columns.choices === undefined ? '{prompt}' : '{prompt}\n{choices}';
  if (chat)
    return columns.choices ? { template: `${question}\nAnswer with the letter of the right choice.` } : {};
  const prompt = columnNamed(data, columns.prompt);
  // A prompt such as "2 + 2 =" is to be continued as it is, and one that ends in "A:" is framed already.
  const isQuestion = /question|problem|query/i.test(columns.prompt ?? '') || prompt?.preview.includes('?');
  if (!columns.choices && (!isQuestion || /[:=]\s*$/.test(prompt?.preview ?? ''))) return {};
  return { template: `Question: ${question}\nAnswer:`, stop: [NEXT_QUESTION] };
}

function suggestMaxTokens({ data, columns, chat }: Draft): number {
  if (columns.answer !== undefined) {
    if (columns.choices === undefined && needsWorking(columnNamed(data, columns.answer))) return 256;
    // A chat model puts its answer in a sentence.
    return chat ? 64 : 32;
  }
  const reference = columnNamed(data, referenceOf(data, columns));
  if (!reference) return 128;
  // The human text is cut to the same length, so the two are compared fairly if most of it is longer.
  const tokens = reference.meanLength / CHARACTERS_PER_TOKEN;
  return [256, 128, 64].find((limit) => limit <= tokens) ?? 32;
}
