// From an experiment's data set and template to the rows that it runs.
import { InputError } from '../common/errors';
import { checkCells, totalsWarnings } from '../evaluation/data-set/check-cells';
import { beginsAt, foldName } from '../evaluation/data-set/columns';
import { sizeCounter } from '../evaluation/data-set/limits';
import { readDataSet, type DataRow } from '../evaluation/data-set/read';
import { readGolds } from '../evaluation/gold-answers';
import type { ExperimentFile } from '../formats/experiment';
import { fillTemplate, parseTemplate, placeholdersOf, PROMPT } from '../formats/prompt-template';
import type { ResultRow } from '../formats/results';
import { contentOf } from '../trace/messages';
import {
  COMPANION_COLUMNS,
  conversationColumns,
  findMessagesColumn,
  holdsConversation,
  plainTextOf,
  readHeldOut,
  withTemplate,
} from './conversations';
import { placeholderText, templateWarning, withTemplateHint } from './template';

export interface Rows {
  rows: ResultRow[];
  /** Where each row is, for messages. */
  places: string[];
  /** Sentences for the user about the data. */
  warnings: string[];
}

type Data = ExperimentFile['data'];

/** A data set's rows, and the column of their messages if they are conversations. */
interface Table {
  read: DataRow<string>[];
  messages?: string;
}

const NO_TEMPLATE = `{${PROMPT}}`;

/** `messages` is the column of conversations, whether the file names it or it was found. */
export async function readRows(file: ExperimentFile, path: string): Promise<Rows & Pick<Data, 'messages'>> {
  const { data, scoring } = file;
  const template = parseTemplate(file.template);
  const { read, messages } = await readTable(file, path);

  const places = read.map(({ place }) => `${path}, ${place}`);
  const { golds, warnings } = data.answer
    ? readGolds(read, { path, settings: scoring, choicesNamed: data.choices !== undefined })
    : { golds: [], warnings: [] };
  const count = sizeCounter(path);
  const rows = read.map((row, index): ResultRow => {
    const [place, { prompt, reference, answer }] = [places[index], row.cells];
    const fill = (text?: string): string =>
      fillTemplate(template, (name) => (name === PROMPT ? text : placeholderText(row, roleOf(name, data))));
    if (messages === undefined) {
      const filled = fill(prompt);
      checkCells(place, { prompt, reference, answer });
      checkCells(place, { prompt: filled });
      return { prompt: filled, ...(data.reference && { reference }), ...golds[index] };
    }
    const { conversation: given, reply } = readHeldOut(row, messages, place);
    const conversation = file.template === NO_TEMPLATE ? given : withTemplate(given, fill, place);
    const [text, human] = [plainTextOf(conversation), data.reference ? reference : reply];
    checkCells(place, { conversation: text, reference: human, answer });
    count(JSON.stringify(conversation).length);
    return { prompt: text, conversation, ...(human !== undefined && { reference: human }), ...golds[index] };
  });

  const aboutTemplate = placeholdersOf(template).flatMap((placeholder) =>
    templateWarning(
      placeholder,
      placeholder.name === PROMPT || roleOf(placeholder.name, data) in read[0].cells,
      data.answer,
    ),
  );
  const aboutMessages =
    messages === undefined
      ? rawMessagesWarning(read[0], data)
      : [...referenceWarning(rows, places), ...shownGoldWarning(rows, places, messages, data)];
  return {
    rows,
    places,
    warnings: [...totalsWarnings(read), ...warnings, ...new Set(aboutTemplate), ...aboutMessages],
    ...(messages !== undefined && { messages }),
  };
}

/** Whether there is a human text to compare the samples with. */
export function hasReferences(rows: readonly ResultRow[]): boolean {
  return rows.every(({ reference }) => reference !== undefined);
}

function roleOf(name: string, { choices = 'choices' }: Data): string {
  if (name === PROMPT) return 'prompt';
  return ['choices', foldName(choices)].includes(foldName(name)) ? 'choices' : `{${name}}`;
}

/** Prompts that turn out to be conversations are read again, as those. */
async function readTable(file: ExperimentFile, path: string): Promise<Table> {
  const { data } = file;
  const withMessages = async (messages: string): Promise<Table> => ({
    read: await readColumns(file, path, messages),
    messages,
  });
  if (data.messages !== undefined) return withMessages(data.messages);
  let read: Table['read'];
  try {
    read = await readColumns(file, path);
  } catch (error) {
    const readsPrompt = placeholdersOf(parseTemplate(file.template)).some(({ name }) => name === PROMPT);
    const found = error instanceof InputError && readsPrompt && (await findMessagesColumn(path, data.prompt));
    if (found) return withMessages(found);
    throw error;
  }
  // A template may mean to quote a log, as a judge's prompt does.
  const isConversation = file.template === NO_TEMPLATE && holdsConversation(read[0].cells.prompt);
  return isConversation ? withMessages(data.prompt ?? 'prompt') : { read };
}

function readColumns(
  { data, template }: ExperimentFile,
  path: string,
  messages?: string,
): Promise<Table['read']> {
  const placeholders = placeholdersOf(parseTemplate(template));
  const required = new Set(
    placeholders.filter(({ kind }) => kind === 'column').map(({ name }) => roleOf(name, data)),
  );
  const raw = messages === undefined ? {} : conversationColumns(messages);
  const columns: Record<string, string | undefined> = { ...raw };
  if (required.has('prompt') && messages === undefined) columns.prompt = data.prompt;
  if (data.reference) columns.reference = data.reference;
  if (data.answer) columns.answer = data.answer;
  if (data.answer || data.choices) columns.choices = data.choices;
  for (const { name } of placeholders) {
    const role = roleOf(name, data);
    if (name !== PROMPT) columns[role] = role === 'choices' ? (data.choices ?? 'choices') : name;
  }
  if (data.choices) required.add('choices');
  const others = Object.keys(columns).filter((role) => role === 'choices' || role.startsWith('{'));
  return readDataSet(path, columns, {
    lists: ['answer', ...others],
    optional: [...others.filter((role) => !required.has(role)), ...COMPANION_COLUMNS],
    raw: Object.keys(raw),
    rows: data.rows,
  }).catch((error: unknown) => {
    throw withTemplateHint(error, placeholders);
  });
}

function rawMessagesWarning({ cells }: DataRow<string>, { prompt = 'prompt' }: Data): string[] {
  if (!holdsConversation(cells.prompt)) return [];
  return [
    `The column ${JSON.stringify(prompt)} holds messages, and the template sends them as raw JSON. To send a conversation, name that column as "messages" in "data".`,
  ];
}

function referenceWarning(rows: readonly ResultRow[], places: readonly string[]): string[] {
  const lacking = places.filter((_, row) => rows[row].reference === undefined);
  if (lacking.length === 0 || lacking.length === rows.length) return [];
  return [
    `There is no human text to compare with, because ${lacking.length} of ${rows.length} conversations do not end in an assistant's text. The first is ${lacking[0]}.`,
  ];
}

/** A path with a fixed number picks an earlier turn of a longer conversation. */
function shownGoldWarning(
  rows: readonly ResultRow[],
  places: readonly string[],
  messages: string,
  data: Data,
): string[] {
  if (data.answer === undefined || !beginsAt(data.answer, messages)) return [];
  const shown = rows.findIndex(
    ({ conversation, answer, reference }) =>
      answer !== reference && conversation!.messages.some((message) => contentOf(message) === answer),
  );
  if (shown < 0) return [];
  return [
    `${places[shown]}: the gold answer is a message that the model is shown. The last message is number -1, as in "${messages}.-1.content".`,
  ];
}
