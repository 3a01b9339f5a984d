// After the palette closes, a webview takes the keyboard back a moment late. That would dismiss a question
// that had just opened, so ours stay until they are answered or escaped.
import * as vscode from 'vscode';

export function showQuickPick<Item extends vscode.QuickPickItem>(
  items: readonly Item[],
  options: vscode.QuickPickOptions,
): Thenable<Item | undefined> {
  return vscode.window.showQuickPick(items, { ...options, ignoreFocusOut: true });
}

export function showInputBox(options: vscode.InputBoxOptions): Thenable<string | undefined> {
  return vscode.window.showInputBox({ ...options, ignoreFocusOut: true });
}

export function createQuickPick<Item extends vscode.QuickPickItem>(): vscode.QuickPick<Item> {
  const picker = vscode.window.createQuickPick<Item>();
  picker.ignoreFocusOut = true;
  return picker;
}
