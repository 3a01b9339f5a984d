// The text that a command works on.
import * as vscode from 'vscode';
import type { z } from 'zod';
import { InputError } from '../../common/errors';
import { checkLimit, MAX_TEXT_CHARACTERS } from '../../common/limits';
import type { TextRange } from '../../trace/spans';
import { editorInUse } from '../editor/in-use';
import { fileName } from '../locations';
import { GENERATED_SCHEME } from '../names';
import { anchorAt, withRun, type Anchor } from '../traces/anchor';
import type { OpenTrace } from '../traces/open-trace';
import { halfOpen, location } from './command';

export const TARGET_ARGUMENTS = { uri: location, range: halfOpen };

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
  /** Set if the text is source code. */
  language?: string;
  /** How the assistant's reply begins. */
  reply?: string;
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
  return new vscode.Range(document.positionAt(start), document.positionAt(end));
}

export function passageOfText(text: string): Passage {
  checkLimit('The text', text.length, MAX_TEXT_CHARACTERS, 'characters', 'Select a part of it.');
  const words = [...text.slice(0, 200).trim().replace(/\s+/g, ' ')];
  return { text, title: words.length > 24 ? `${words.slice(0, 23).join('')}…` : words.join('') || 'Text' };
}

/** Without a range, the whole document. A generated one is read-only, so nothing is anchored in it. */
export function passageIn(document: vscode.TextDocument, range?: vscode.Range): Passage {
  const passage = passageOfText(document.getText(range));
  if (document.uri.scheme === GENERATED_SCHEME) return passage;
  const placement = { start: range ? document.offsetAt(range.start) : 0, text: passage.text, run: null };
  const anchor = anchorAt(document.uri.toString(), document.getText(), placement);
  return { text: passage.text, title: fileName(document.uri), anchor };
}

/** The text that a trace began with, for a new trace, which has none of the old one's runs. */
export function passageOfTrace({
  title,
  profile: { prompt, anchor, input },
}: OpenTrace): Passage | undefined {
  if (!prompt) return undefined;
  const { text, reply } = prompt;
  return { text, reply, title, anchor: withRun(anchor, null), language: input?.language };
}
