import * as vscode from 'vscode';
import type { Trace } from '../../../src/formats/trace';
import { findRun, textOf, tokensOf } from '../../../src/trace/runs';

export { eventually } from '../support/eventually';

export const SUM = '47+38+76=';

export async function lens<Result = Trace>(command: string, args: object = {}): Promise<Result> {
  return vscode.commands.executeCommand(`decodeLens.${command}`, args);
}

export function inWorkspace(name: string): vscode.Uri {
  return vscode.Uri.joinPath(vscode.workspace.workspaceFolders[0].uri, name);
}

export async function readFile(name: string): Promise<string> {
  return Buffer.from(await vscode.workspace.fs.readFile(inWorkspace(name))).toString();
}

export async function openFile(name: string, contents: string | Buffer): Promise<vscode.TextEditor> {
  await vscode.workspace.fs.writeFile(inWorkspace(name), Buffer.from(contents));
  return vscode.window.showTextDocument(inWorkspace(name), { viewColumn: vscode.ViewColumn.One });
}

export async function replace(document: vscode.TextDocument, start: number, end: number, text: string) {
  const edit = new vscode.WorkspaceEdit();
  edit.replace(document.uri, new vscode.Range(document.positionAt(start), document.positionAt(end)), text);
  await vscode.workspace.applyEdit(edit);
}

export function wholeText(trace: Trace, run: string): string {
  return textOf(tokensOf(trace, findRun(trace, run)));
}

/** The token hover at an offset: its Markdown, the text that it covers, and the position that it names. */
export async function hoverAt(document: vscode.TextDocument, offset: number) {
  const at = document.positionAt(offset);
  const [hover] = await vscode.commands.executeCommand<vscode.Hover[]>(
    'vscode.executeHoverProvider',
    document.uri,
    at,
  );
  if (!hover) return undefined;
  const { value } = hover.contents[0] as vscode.MarkdownString;
  return { value, covers: document.getText(hover.range), position: Number(/ token (\d+)/.exec(value)?.[1]) };
}

export async function withSettings(values: Record<string, unknown>, action: () => Promise<void>) {
  const section = vscode.workspace.getConfiguration('decodeLens');
  for (const [key, value] of Object.entries(values)) await section.update(key, value, true);
  try {
    await action();
  } finally {
    for (const key of Object.keys(values)) await section.update(key, undefined, true);
  }
}
