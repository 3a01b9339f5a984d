// From an experiment's data set and template to the rows that it runs.
import { InputError } from '../common/errors';
import { checkCells, totalsWarnings } from '../evaluation/data-set/check-cells';
import { foldName } from '../evaluation/data-set/columns';
import { readDataSet, type DataRow } from '../evaluation/data-set/read';
import { readGolds } from '../evaluation/gold-answers';
import { LETTERS, listChoices } from '../evaluation/grading/gold-choices';
import type { ExperimentFile } from '../formats/experiment';
import {
  fillTemplate,
  parseTemplate,
  placeholdersOf,
  PROMPT,
  type Placeholder,
} from '../formats/prompt-template';
import type { ResultRow } from '../formats/results';

export interface Rows {
  rows: ResultRow[];
  /** Where each row is, for messages. */
  places: string[];
  /** Sentences for the user about the data. */
  warnings: string[];
}

export async function readRows(
  { data, template: text, scoring }: ExperimentFile,
  path: string,
): Promise<Rows> {
  const template = parseTemplate(text);
  const placeholders = placeholdersOf(template);
  const choicesColumn = data.choices ?? 'choices';
  const roleOf = (name: string): string => {
    if (name === PROMPT) return 'prompt';
    return ['choices', foldName(choicesColumn)].includes(foldName(name)) ? 'choices' : `{${name}}`;
  };

  const columns: Record<string, string | undefined> = {};
  const required = new Set(
    placeholders.filter(({ kind }) => kind === 'column').map(({ name }) => roleOf(name)),
  );
  if (required.has('prompt')) columns.prompt = data.prompt;
  if (data.reference) columns.reference = data.reference;
  if (data.answer) columns.answer = data.answer;
  if (data.answer || data.choices) columns.choices = data.choices;
  for (const { name } of placeholders) {
    if (name !== PROMPT) columns[roleOf(name)] = roleOf(name) === 'choices' ? choicesColumn : name;
  }
  if (data.choices) required.add('choices');
  const others = Object.keys(columns).filter((role) => role === 'choices' || role.startsWith('{'));
  const optional = others.filter((role) => !required.has(role));
  const read = await readDataSet(path, columns, {
    lists: ['answer', ...others],
    optional,
    rows: data.rows,
  }).catch((error: unknown) => {
    throw withTemplateHint(error, placeholders);
  });

  const places = read.map(({ place }) => `${path}, ${place}`);
  const { golds, warnings } = data.answer
    ? readGolds(read, { path, settings: scoring, choicesNamed: data.choices !== undefined })
    : { golds: [], warnings: [] };
  const rows = read.map((row, index): ResultRow => {
    const { prompt, reference, answer } = row.cells;
    const filled = fillTemplate(template, (name) => textOf(row, roleOf(name)));
    checkCells(places[index], { prompt, reference, answer });
    checkCells(places[index], { prompt: filled });
    return { prompt: filled, ...(data.reference && { reference }), ...golds[index] };
  });

  const isColumn = ({ name }: Placeholder): boolean => roleOf(name) in read[0].cells;
  const aboutTemplate = placeholders.flatMap((placeholder) =>
    templateWarning(placeholder, isColumn(placeholder), data.answer),
  );
  return { rows, places, warnings: [...totalsWarnings(read), ...warnings, ...new Set(aboutTemplate)] };
}

/** The choices are lettered. Any other list has one item on each line. */
function textOf({ cells, lists }: DataRow<string>, role: string): string | undefined {
  const items = lists[role];
  if (!items) return cells[role];
  return role === 'choices' && items.length <= LETTERS.length ? listChoices(items) : items.join('\n');
}

function templateWarning({ name, written, kind }: Placeholder, isColumn: boolean, answer?: string): string[] {
  if (kind === 'escaped')
    return isColumn
      ? [`The template's ${written} was sent as the text {${name}}. For that column's cell, write {${name}}.`]
      : [];
  if (!isColumn)
    return [
      `The template's ${written} is no column, and was sent as it is. To mean that, write {${written}}.`,
    ];
  const isGold = answer !== undefined && name !== PROMPT && foldName(name) === foldName(answer);
  return isGold
    ? [`The template's ${written} shows the model the gold answer. For that text itself, write {${written}}.`]
    : [];
}

function withTemplateHint(error: unknown, placeholders: readonly Placeholder[]): unknown {
  if (!(error instanceof InputError)) return error;
  const missing = placeholders.find(
    ({ name }) => name !== PROMPT && error.message.includes(`no column ${JSON.stringify(name)}`),
  );
  if (!missing) return error;
  return new InputError(
    `${error.message} The template asks for it; for the text ${missing.written}, write {${missing.written}}.`,
  );
}
