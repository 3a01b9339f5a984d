import { createHash } from 'node:crypto';
import { join } from 'node:path';
import * as vscode from 'vscode';

/**
 * Where this workspace's recent traces are kept. Not `storageUri`: a window without a folder has none, and a
 * remote window gets a new one if it reloads before the old extension host has ended.
 */
export function traceFolder(context: vscode.ExtensionContext): string {
  const workspace = vscode.workspace.workspaceFile ?? vscode.workspace.workspaceFolders?.[0]?.uri;
  const digest = createHash('sha256')
    .update(workspace?.path ?? '')
    .digest('hex');
  return join(context.globalStorageUri.fsPath, 'traces', digest.slice(0, 16));
}
