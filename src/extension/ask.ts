// Questions to the user. One that is dismissed aborts the command that asked it.
import * as vscode from 'vscode';
import { aborted, InputError } from '../common/errors';
import { DATA_SET_FORMATS } from '../common/settings';
import { plainMessage } from './plain';

/** After the palette closes, a webview takes the keyboard back a moment late, which would dismiss a question. */
const STAYS_OPEN = { ignoreFocusOut: true };

/** Without a button, a notification shows only the start of its first line. */
export const CLOSE = 'Close';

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

export function askForFile(title: string, filters: Record<string, string[]>): Promise<string> {
  return askForPath({ title, filters });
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

export interface Question {
  title: string;
  /** Shows a Back button, on which `showPicker` rejects with `WentBack`. */
  canGoBack?: boolean;
}

export function createQuickPick<Item extends vscode.QuickPickItem>({
  title,
  canGoBack,
}: Question): vscode.QuickPick<Item> {
  const buttons = canGoBack ? [vscode.QuickInputButtons.Back] : [];
  return Object.assign(vscode.window.createQuickPick<Item>(), STAYS_OPEN, { title, buttons });
}

/** The Back button of a question was pressed. */
export class WentBack extends Error {}

/**
 * Shows the picker until `accept` gives an answer, and then disposes of it. An InputError from `accept` is shown, and
 * the user may answer again.
 */
export function showPicker<Item extends vscode.QuickPickItem, Answer>(
  picker: vscode.QuickPick<Item>,
  accept: () => Answer | undefined | Promise<Answer | undefined>,
): Promise<Answer> {
  let isChecking = false;
  const check = async (): Promise<Answer | undefined> => {
    if (isChecking) return undefined;
    picker.busy = isChecking = true;
    try {
      return await accept();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      void vscode.window.showErrorMessage(plainMessage(error.message), CLOSE);
      return undefined;
    } finally {
      picker.busy = isChecking = false;
    }
  };
  return new Promise<Answer>((resolve, reject) => {
    picker.onDidAccept(() => check().then((answer) => answer === undefined || resolve(answer), reject));
    picker.onDidTriggerButton(() => reject(new WentBack()));
    picker.onDidHide(() => reject(aborted()));
    picker.show();
  }).finally(() => picker.dispose());
}

export function heading(label: string): vscode.QuickPickItem {
  return { label, kind: vscode.QuickPickItemKind.Separator };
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
