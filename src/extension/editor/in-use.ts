// Which editor a command is meant for.
import * as vscode from 'vscode';
import { InputError, messageOf } from '../../common/errors';
import { STAGE_MODULE } from '../engine/stages';

/**
 * While the panel has the keyboard no text editor is active, so a visible one stands in. A strategy's source
 * is never the subject: whoever runs a command from there wants to try the strategy.
 */
export async function editorInUse(): Promise<vscode.TextEditor | undefined> {
  const loaded = await loadFrontTab();
  const { activeTextEditor, visibleTextEditors } = vscode.window;
  return [loaded, activeTextEditor, ...visibleTextEditors].find((editor) => {
    const uri = editor?.document.uri;
    return uri && uri.scheme !== 'output' && !STAGE_MODULE.test(uri.path);
  });
}

export function isActive(editor: vscode.TextEditor | undefined): boolean {
  return editor !== undefined && editor === vscode.window.activeTextEditor;
}

/**
 * A tab comes to the front before its file has loaded, and meanwhile VS Code calls the previous editor active,
 * or none. Resolves to nothing if there was nothing to wait for.
 */
async function loadFrontTab(): Promise<vscode.TextEditor | undefined> {
  const { activeTab: tab, viewColumn } = vscode.window.tabGroups.activeTabGroup;
  if (!(tab?.input instanceof vscode.TabInputText)) return undefined;
  const { uri } = tab.input;
  const isShown = ({ document }: vscode.TextEditor): boolean => document.uri.toString() === uri.toString();
  if (vscode.window.visibleTextEditors.some(isShown)) return undefined;
  try {
    return await vscode.window.showTextDocument(uri, {
      viewColumn,
      preserveFocus: true,
      preview: tab.isPreview,
    });
  } catch (error) {
    const reason = messageOf(error)
      .replace(/^.*Detail: /s, '')
      .replace(/\.$/, '');
    throw new InputError(`${tab.label} cannot be read as text: ${reason}. Bring a text file to the front.`);
  }
}
