// The text that a command works on.
import * as vscode from 'vscode';
import { z } from 'zod';
import { InputError } from '../../common/errors';
import { checkLimit, MAX_TEXT_CHARACTERS } from '../../common/limits';
import { readPlacedConversation } from '../../formats/chat-log/conversation';
import { parseChatLog } from '../../formats/chat-log/parse';
import type { Edit } from '../../formats/edits';
import type { ModelInfo } from '../../formats/trace';
import type { RunConversation } from '../../trace/conversation';
import { contentOf } from '../../trace/messages';
import type { TextRange } from '../../trace/spans';
import { findLogRow } from '../chat-log/find';
import { editorInUse } from '../editor/in-use';
import { rangeAt } from '../editor/token-ranges';
import { fileName } from '../locations';
import { GENERATED_SCHEME } from '../names';
import { anchorAt, type Anchor } from '../traces/anchor';
import type { LogRow } from '../traces/input';
import { halfOpen, location } from './command';

export const TARGET_ARGUMENTS = { uri: location, range: halfOpen };
export const LOG_ARGUMENTS = {
  messages: z.union([z.array(z.unknown()), z.record(z.string(), z.unknown())]),
  row: z.int().positive(),
};

export interface EditorTarget {
  document: vscode.TextDocument;
  /** Empty for a cursor. Absent when a program names a whole document. */
  selection?: vscode.Range;
  editor?: vscode.TextEditor;
}

export interface Passage {
  text: string;
  title: string;
  anchor?: Anchor;
  /** Of its document. */
  language?: string;
  /** A chat log's row that can be read in the text's place. */
  log?: LogRow;
  /** Messages that are read in the place of both. */
  conversation?: RunConversation;
  /** How the assistant's reply begins. */
  reply?: string;
  /** The edits of the run whose prompt this is, and the model whose parts they name. */
  edited?: { model: ModelInfo; edits: Edit[] };
}

export async function findTarget({
  uri,
  range,
}: Partial<z.output<z.ZodObject<typeof TARGET_ARGUMENTS>>>): Promise<EditorTarget | undefined> {
  const editor = uri ? undefined : await editorInUse();
  const document = uri ? await vscode.workspace.openTextDocument(uri) : editor?.document;
  return document && { document, editor, selection: range ? rangeIn(document, range) : editor?.selection };
}

function rangeIn(document: vscode.TextDocument, { start, end }: TextRange): vscode.Range {
  const { length } = document.getText();
  if (end > length)
    throw new InputError(`The range ends at ${end}, past the document's ${length} characters.`);
  return rangeAt(document, { start, end });
}

/** What a program gave in place of a document, if anything. */
export function passageGiven(
  text: string | undefined,
  { messages, row }: Partial<z.output<z.ZodObject<typeof LOG_ARGUMENTS>>>,
): Passage | undefined {
  if (!messages) return text === undefined ? undefined : passageOfText(text, row);
  if (text !== undefined) throw new InputError('Both text and messages were given. Leave one of them out.');
  const { conversation, thinking } =
    row === undefined ? readPlacedConversation(messages) : parseChatLog(JSON.stringify(messages), { row });
  const question = conversation.messages.findLast(({ role }) => role === 'user') ?? conversation.messages[0];
  return { ...titled(contentOf(question)), conversation: { ...conversation, thinking } };
}

export function passageOfText(text: string, row?: number): Passage {
  const { log } = findLogRow(text, { row }) ?? {};
  const passage = titled(log && takesRow(text, row) ? log.text : text);
  return log ? { ...passage, title: 'Chat log', log } : passage;
}

/**
 * Without a range, the whole document. With a `cursor`, a chat log is looked for in the whole document, and else in
 * the range. A generated document is read-only, so nothing is anchored in it.
 */
export function passageIn(
  document: vscode.TextDocument,
  range?: vscode.Range,
  { cursor, row }: { cursor?: vscode.Position; row?: number } = {},
): Passage {
  const text = document.getText(range);
  if (document.uri.scheme === GENERATED_SCHEME) return passageOfText(text, row);
  const whole = document.getText();
  const anchorOf = (start: number, own: string): Anchor =>
    anchorAt(document.uri.toString(), whole, { start, text: own, run: null });
  const start = range ? document.offsetAt(range.start) : 0;
  const found = cursor
    ? findLogRow(whole, { row, offset: document.offsetAt(cursor) })
    : findLogRow(text, { row });
  const log = found && { ...found.log, anchor: anchorOf((cursor ? 0 : start) + found.start, found.log.text) };
  const raw =
    log && takesRow(text, row)
      ? { text: log.text, anchor: log.anchor }
      : { text, anchor: anchorOf(start, text) };
  checkLength(raw.text);
  return { ...raw, title: fileName(document.uri), language: document.languageId, log };
}

/** Whether a log that is read raw is only its row: one that was asked for, or all that can be read of a long log. */
function takesRow(text: string, row: number | undefined): boolean {
  return row !== undefined || text.length > MAX_TEXT_CHARACTERS;
}

function titled(text: string): Passage {
  checkLength(text);
  const words = [...text.slice(0, 200).trim().replace(/\s+/g, ' ')];
  return { text, title: words.length > 24 ? `${words.slice(0, 23).join('')}…` : words.join('') || 'Text' };
}

function checkLength(text: string): void {
  checkLimit('The text', text.length, MAX_TEXT_CHARACTERS, 'characters', 'Select a part of it.');
}
