// Finds out which columns a data set has, and what they hold.
import { InputError } from '../../common/errors';
import { isRecord } from '../../common/json';
import { looksLikeMessage, ROLE_ALIASES } from '../../formats/chat-log/shapes';
import type { ColumnDescription, DataSetDescription } from '../../formats/descriptions';
import { cellOf, usablePaths } from './cell';
import { MissingColumnError, type Cell, type Row } from './columns';
import { fileRows } from './file';
import { parseLiteral } from './literal';

const PREVIEW_CHARACTERS = 200;
const MAX_PATHS = 50;
const ANSWER_MARK = /^#### \S+\s*$|\\boxed\b|\banswer(?: is\b|:)/im;
/** Plain text, and a JSON list of strings, have this one column. */
const TEXT = 'text';
/** No text file holds this, so a reader that is asked for it answers with the columns that there are. */
const NO_COLUMN = '\0';

/** Describes the columns and nested paths that each of the first `count` rows has. */
export async function describeDataSet(path: string, count: number): Promise<DataSetDescription> {
  const { names, rows } = await readSharedColumns(path, await findNames(path), count + 1);
  if (rows.length === 0) throw new InputError(`${path} has no rows. Choose a file that has data.`);
  const columns = names.flatMap((name, at) =>
    describeColumn(
      name,
      rows.slice(0, count).map(({ cells }) => cells[at]?.value),
    ),
  );
  if (columns.length === 0) throw noColumns(path);
  return { columns, rows: Math.min(rows.length, count), hasMoreRows: rows.length > count };
}

function noColumns(path: string): InputError {
  return new InputError(`${path} has no column with text in it. Choose a file whose rows hold prompts.`);
}

function readRaw(path: string, names: readonly string[], rows: number): Promise<Row[]> {
  const columns = names.map((name) => ({ name, named: true, list: false, optional: false, raw: true }));
  return fileRows({ path, columns, rows });
}

async function findNames(path: string): Promise<readonly string[]> {
  // The commas of plain text would pass for a header's, so it is read as lines first.
  for (const name of /\.(txt|text|md)(\.gz)?$/i.test(path) ? [TEXT, NO_COLUMN] : [NO_COLUMN]) {
    try {
      await readRaw(path, [name], 1);
      break;
    } catch (error) {
      if (error instanceof MissingColumnError) return error.names;
      // Any other fault of the file comes up again when its rows are read.
      if (!(error instanceof InputError)) throw error;
    }
  }
  return [TEXT];
}

/** An experiment cannot use a column that some rows lack, or one of two with the same name. */
async function readSharedColumns(
  path: string,
  all: readonly string[],
  count: number,
): Promise<{ names: string[]; rows: Row[] }> {
  const names = all.filter((name) => name.trim() !== '' && all.indexOf(name) === all.lastIndexOf(name));
  if (names.length === 0) throw noColumns(path);
  try {
    return { names, rows: await readRaw(path, names, count) };
  } catch (error) {
    if (!(error instanceof MissingColumnError)) throw error;
    const shared = names.filter((name) => error.names.includes(name));
    if (shared.length === 0 || shared.length === names.length) throw error;
    return readSharedColumns(path, shared, count);
  }
}

/** The column itself, and the paths into it. */
function describeColumn(name: string, values: unknown[]): ColumnDescription[] {
  const parsed = values.map((value) => {
    const literal = typeof value === 'string' ? parseLiteral(value) : undefined;
    return isRecord(literal) || (Array.isArray(literal) && literal.some(isRecord)) ? literal : value;
  });
  const first = parsed.find((value) => value !== null && value !== undefined && value !== '');
  const describePaths = (paths: string[]): ColumnDescription[] =>
    paths.flatMap(
      (path) =>
        describeCells(
          path,
          values.map((value) => cellAt(value, name, path)),
        ) ?? [],
    );
  const conversation = describeConversation(name, parsed);
  if (conversation) {
    const lastReply = conversation.endsInReply ? [`${name}.-1.content`, `${name}.-1.value`] : [];
    return [conversation, ...describePaths([...usablePaths(first, name, false), ...lastReply])];
  }
  // A row of OpenAI's batch API has its messages in `body`.
  const nested = Object.keys(isRecord(first) ? first : {}).flatMap((key) => {
    const fields = parsed.map((value) => (isRecord(value) ? value[key] : undefined));
    return describeConversation(`${name}.${key}`, fields) ?? [];
  });
  const paths = new Set([...usablePaths(first, name, true), ...usablePaths(first, name, false)]);
  return [...nested, ...describePaths([...paths].slice(0, MAX_PATHS))];
}

/** Undefined where the row has nothing that can be read. */
function cellAt(value: unknown, name: string, path: string): Cell | undefined {
  const match = { index: 0, name, rest: path.slice(name.length).split('.').slice(1) };
  return cellOf(value, match, { name: path, named: false, list: true, optional: true }, name);
}

function describeCells(name: string, cells: (Cell | undefined)[]): ColumnDescription | undefined {
  const filled = cells.flatMap((cell) => (cell && /\S/.test(cell.items?.join('') ?? cell.text) ? cell : []));
  if (filled.length === 0) return undefined;
  return {
    name,
    kind: filled.some(({ items }) => items) ? 'list' : 'text',
    preview: filled[0].text.slice(0, PREVIEW_CHARACTERS),
    meanLength: meanLengthOf(filled.map(({ text, items }) => items?.[0] ?? text)),
    emptyRows: cells.length - filled.length,
    marksAnswer: filled.filter(({ text }) => ANSWER_MARK.test(text)).length > filled.length / 2,
  };
}

function describeConversation(name: string, values: unknown[]): ColumnDescription | undefined {
  const conversations = values.flatMap((value) => {
    const turns = Array.isArray(value) ? value.map(turnOf) : [];
    return turns.length > 0 && turns.every((turn) => turn !== undefined) ? [turns] : [];
  });
  if (conversations.length === 0) return undefined;
  const ends = conversations.map((turns) => turns.at(-1)!);
  const preview = conversations[0].map(({ role, text }) => `${role}: ${text}`).join(' ');
  return {
    name,
    kind: 'conversation',
    preview: preview.slice(0, PREVIEW_CHARACTERS),
    meanLength: meanLengthOf(ends.map(({ text }) => text)),
    emptyRows: values.length - conversations.length,
    endsInReply: ends.every(
      ({ role, text }) => ROLE_ALIASES.get(role.toLowerCase()) === 'assistant' && /\S/.test(text),
    ),
  };
}

function turnOf(message: unknown): { role: string; text: string } | undefined {
  if (!isRecord(message) || !looksLikeMessage(message)) return undefined;
  const role = message.role ?? message.from;
  const parts = [message.content ?? message.value].flat().map((part) => (isRecord(part) ? part.text : part));
  const text = parts.filter((part) => typeof part === 'string').join('');
  return typeof role === 'string' ? { role, text } : undefined;
}

function meanLengthOf(texts: readonly string[]): number {
  return Math.round(texts.reduce((sum, { length }) => sum + length, 0) / texts.length);
}
