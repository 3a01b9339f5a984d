// Guesses from a data set's description which column plays which part, and which metrics suit them.
import type { ColumnDescription, DataSetDescription, MetricDescription } from '../../formats/descriptions';

/** The columns of an experiment's `data`. It has `prompt` or `messages`. */
export interface ChosenColumns {
  prompt?: string;
  messages?: string;
  answer?: string;
  reference?: string;
  choices?: string;
}

/** One way to answer a question about the columns. Without a column, it is "none". */
export interface ColumnOption {
  role: keyof ChosenColumns;
  column?: ColumnDescription;
}

export interface MetricOption extends MetricDescription {
  isSuggested: boolean;
}

/** The names that published data sets use, the most telling first. */
const USUAL_NAMES: Record<keyof ChosenColumns, string[]> = {
  messages: ['messages', 'conversations', 'conversation', 'chosen'],
  prompt: [
    'prompt',
    'question',
    'problem',
    'instruction',
    'query',
    'input',
    'prefix',
    'opening',
    'ctx',
    'article',
    'document',
    'source',
    'context',
    'text',
    'sentence',
  ],
  answer: ['answer', 'answers', 'gold', 'label', 'target', 'truth', 'solution', 'expected', 'aliases'],
  reference: [
    'reference',
    'continuation',
    'completion',
    'response',
    'output',
    'summary',
    'highlights',
    'human',
    'rest',
    'target',
    'translation',
  ],
  choices: ['choices', 'options', 'endings', 'candidates'],
};
/** Words that mark a column as being about the value, as in question_id and answer_start. */
const BOOKKEEPING = ['id', 'ids', 'idx', 'type', 'start', 'url', 'role', 'from', 'worker'];
/** Columns that a question cannot be answered without. */
const CONTEXT = /^(context|passage|article|story|input|[a-e]|(option|choice|ending)[_ ]?[a-e0-5]|op[a-e])$/i;
/** A gold answer is shorter than this, unless it is a worked solution. */
const SHORT_ANSWER_CHARACTERS = 60;
const WORD_CHARACTERS = 15;

/** The likeliest first. */
export function inputOptions({ columns }: DataSetDescription): ColumnOption[] {
  const options = columns.flatMap((column): ColumnOption[] =>
    column.kind === 'list' || column.name.includes('.-1.')
      ? []
      : [{ role: column.kind === 'text' ? 'prompt' : 'messages', column }],
  );
  // Where no name tells, the first column of sentences is the likeliest.
  return ranked(options, (role, column) => {
    const isConversation = role === 'messages';
    return nameScore(role, column) + (isConversation ? 1 : 0) + (/\S\s+\S/.test(column.preview) ? 0.1 : 0);
  });
}

/** What the outputs can be compared with, the likeliest first. "None" comes before columns whose names tell nothing. */
export function targetOptions(data: DataSetDescription, chosen: ChosenColumns): ColumnOption[] {
  const options = otherColumns(data, chosen).flatMap((column): ColumnOption[] => [
    { role: 'answer', column },
    ...(column.kind === 'text' ? [{ role: 'reference' as const, column }] : []),
  ]);
  // A conversation's last reply is its reference unless another is named, and it can be graded against too.
  const reply = data.columns.find(({ name }) => chosen.messages && name.startsWith(`${chosen.messages}.-1.`));
  if (reply) options.unshift({ role: 'answer', column: reply });
  return ranked([{ role: 'reference' }, ...options], (role, column) => {
    if (column === reply) return column.marksAnswer ? 0.5 : 0;
    const [asAnswer, asReference] = [nameScore('answer', column), nameScore('reference', column)];
    // The name `answer` is given to essays too, which cannot be graded, and the name `output` to single words.
    const isGradable = column.marksAnswer === true || column.meanLength < SHORT_ANSWER_CHARACTERS;
    const isAnswer = asAnswer > 0 ? isGradable : column.meanLength < WORD_CHARACTERS;
    const score = Math.max(asAnswer, asReference);
    if (role === 'answer') return isAnswer ? score : score / 4;
    return isAnswer ? score / 4 : score / 2;
  });
}

/** The lists that may be a question's choices, and "none". Empty if there is nothing to ask. */
export function choicesOptions(data: DataSetDescription, chosen: ChosenColumns): ColumnOption[] {
  const lists = otherColumns(data, chosen).filter(({ kind }) => kind === 'list');
  if (chosen.answer === undefined || lists.length === 0) return [];
  // Beside their texts, choices often come with a list of their letters.
  return ranked(
    [{ role: 'choices' }, ...lists.map((column) => ({ role: 'choices' as const, column }))],
    (role, column) => nameScore(role, column) * (/\.labels?$/i.test(column.name) ? 0.5 : 1),
  );
}

export function withOption(chosen: ChosenColumns, option: ColumnOption | undefined): ChosenColumns {
  return option?.column ? { ...chosen, [option.role]: option.column.name } : chosen;
}

/** Fills in the likeliest columns. Once the input is named, nothing is guessed, so that "none" can be asked for. */
export function suggestColumns(data: DataSetDescription, given: ChosenColumns = {}): ChosenColumns {
  if (given.prompt ?? given.messages) return given;
  let chosen = { ...given, ...withOption({}, inputOptions(data).at(0)) };
  if (!given.answer && !given.reference) chosen = withOption(chosen, targetOptions(data, chosen).at(0));
  return given.choices ? chosen : withOption(chosen, choicesOptions(data, chosen).at(0));
}

/** Columns that look like a part of the question, and that the model would not see. */
export function overlookedColumns(data: DataSetDescription, chosen: ChosenColumns): string[] {
  if (chosen.messages !== undefined) return [];
  return otherColumns(data, chosen).flatMap(({ name }) => (CONTEXT.test(name) ? name : []));
}

export function columnNamed(data: DataSetDescription, name?: string): ColumnDescription | undefined {
  return data.columns.find((column) => column.name.toLowerCase() === name?.toLowerCase());
}

/** The column of human text: the one that was named, or a conversation whose last reply is held out. */
export function referenceOf(data: DataSetDescription, chosen: ChosenColumns): string | undefined {
  return chosen.reference ?? (columnNamed(data, chosen.messages)?.endsInReply ? chosen.messages : undefined);
}

/** The metrics that these columns can give, with the suggested ones first. */
export function metricOptions(
  metrics: readonly MetricDescription[],
  data: DataSetDescription,
  chosen: ChosenColumns,
): MetricOption[] {
  const has = {
    answer: chosen.answer !== undefined,
    reference: referenceOf(data, chosen) !== undefined,
    encoder: true,
  };
  const suggested = suggestedMetrics(data, chosen);
  const place = (name: string): number =>
    suggested.includes(name) ? suggested.indexOf(name) : suggested.length;
  return metrics
    .filter(({ needs }) => needs.every((need) => has[need]))
    .map((metric) => ({ ...metric, isSuggested: suggested.includes(metric.name) }))
    .sort((a, b) => place(a.name) - place(b.name) || Math.sign(b.needs.length) - Math.sign(a.needs.length));
}

export function suggestedMetrics(data: DataSetDescription, chosen: ChosenColumns): string[] {
  if (chosen.answer !== undefined) {
    const isPhrase = chosen.choices === undefined && !needsWorking(columnNamed(data, chosen.answer));
    const hasWords = /\p{L}{2}/u.test(columnNamed(data, chosen.answer)?.preview ?? '');
    // An answer that was cut off counts as wrong, and non-termination shows how many were.
    return ['accuracy', ...(isPhrase && hasWords ? ['token-f1'] : []), 'non-termination'];
  }
  if (referenceOf(data, chosen) === undefined) return ['diversity', 'seq-rep-4', 'loop-rate', 'coherence'];
  // MAUVE compares two large sets, so it is of no use unless the file has more rows to give.
  return [...(data.hasMoreRows ? ['mauve'] : []), 'sparsemax-score', 'diversity', 'coherence'];
}

/** Whether a model would reason before it gave such an answer: a worked solution, a number or a formula. */
export function needsWorking(answer?: ColumnDescription): boolean {
  if (!answer) return true;
  const isMathematics = /^\[?"?[-$\d.,/% ]+"?\]?$|\\[a-z]/.test(answer.preview);
  return isMathematics || answer.meanLength >= SHORT_ANSWER_CHARACTERS;
}

function otherColumns({ columns }: DataSetDescription, chosen: ChosenColumns): ColumnDescription[] {
  const taken = Object.values(chosen) as (string | undefined)[];
  return columns.filter(
    ({ name, kind }) =>
      kind !== 'conversation' && !taken.some((other) => other && `${name}.`.startsWith(`${other}.`)),
  );
}

/** Options with equal scores keep their order. A column with empty cells would stop the experiment, and comes last. */
function ranked(
  options: ColumnOption[],
  score: (role: ColumnOption['role'], column: ColumnDescription) => number,
): ColumnOption[] {
  const scoreOf = ({ role, column }: ColumnOption): number =>
    column ? score(role, column) - (column.emptyRows > 0 ? 10 : 0) : 0;
  return options.sort((a, b) => scoreOf(b) - scoreOf(a));
}

/** From 0 to 1. A usual name counts for more than one with further words, or with an item's number. */
function nameScore(role: keyof ChosenColumns, { name }: ColumnDescription): number {
  const words = name
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .toLowerCase()
    .split(/\P{L}+/u)
    .filter(Boolean);
  const place = USUAL_NAMES[role].findIndex((usual) => words.includes(usual));
  if (place < 0 || BOOKKEEPING.includes(words.at(-1)!)) return 0;
  return (1 - place / 40) * (words.length === 1 ? 1 : 0.9) * (/\d/.test(name) ? 0.9 : 1);
}
