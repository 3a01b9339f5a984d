// Questions to the user. One that is dismissed aborts the command that asked it.
import * as vscode from 'vscode';
import { aborted } from '../common/errors';
import { DATA_SET_FORMATS } from '../common/settings';

/** After the palette closes, a webview takes the keyboard back a moment late, which would dismiss a question. */
const STAYS_OPEN = { ignoreFocusOut: true };

export function askToPick<Item extends vscode.QuickPickItem>(
  items: readonly Item[],
  options: vscode.QuickPickOptions,
): Promise<Item> {
  return answerTo(vscode.window.showQuickPick(items, { ...options, ...STAYS_OPEN }));
}

export function askForText(options: vscode.InputBoxOptions): Promise<string> {
  return answerTo(vscode.window.showInputBox({ ...options, ...STAYS_OPEN }));
}

export function askForFolder(title: string): Promise<string> {
  return askForPath({ title, canSelectFiles: false, canSelectFolders: true });
}

export function askForDataSet(subject: string, openLabel: string): Promise<string> {
  return askForPath({ title: `${subject}: ${DATA_SET_FORMATS}`, openLabel });
}

/** Undefined if the answer is empty. Plain text has no columns to ask about. */
export async function askForColumn(
  dataSet: string,
  title: string,
  prompt: string,
): Promise<string | undefined> {
  if (/\.(txt|md)(\.gz)?$/i.test(dataSet)) return undefined;
  return (await askForText({ title, prompt })).trim() || undefined;
}

export function createQuickPick<Item extends vscode.QuickPickItem>(): vscode.QuickPick<Item> {
  return Object.assign(vscode.window.createQuickPick<Item>(), STAYS_OPEN);
}

async function askForPath(options: vscode.OpenDialogOptions): Promise<string> {
  const defaultUri = vscode.workspace.workspaceFolders?.[0]?.uri;
  return (await answerTo(vscode.window.showOpenDialog({ defaultUri, ...options })))[0].fsPath;
}

async function answerTo<Value>(question: Thenable<Value | undefined>): Promise<Value> {
  const value = await question;
  if (value === undefined) throw aborted();
  return value;
}
