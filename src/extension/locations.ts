import { isAbsolute, join } from 'node:path';
import * as vscode from 'vscode';
import { InputError } from '../common/errors';
import { holdsModel } from '../files/model-folder';
import { decodeText, readText } from '../files/text';
import { writeAtomically } from '../files/write';

/** A URI, an absolute path, or a path in the first workspace folder. */
export function toUri(location: string | vscode.Uri): vscode.Uri {
  if (location instanceof vscode.Uri) return location;
  if (isAbsolute(location)) return vscode.Uri.file(location);
  if (/^[a-z][\w+.-]+:/i.test(location)) return vscode.Uri.parse(location);
  const folder = vscode.workspace.workspaceFolders?.[0];
  if (!folder) throw new InputError(`No folder is open, so ${location} is not a whole path. Give one.`);
  return vscode.Uri.joinPath(folder.uri, location);
}

/** The engine does not run in the workspace, so a model's folder or file named from there needs its whole path. */
export function locateModel(id: string): string {
  const folders = (vscode.workspace.workspaceFolders ?? []).map(({ uri }) => join(uri.fsPath, id));
  const isTrustedOrExplicit = vscode.workspace.isTrusted || id.startsWith('.');
  if (isAbsolute(id) || !isTrustedOrExplicit) return id;
  return folders.find(holdsModel) ?? id;
}

export function fileName(uri: vscode.Uri): string {
  return uri.path.slice(uri.path.lastIndexOf('/') + 1);
}

export async function readFile(uri: vscode.Uri): Promise<string> {
  if (uri.scheme === 'file') return readText(uri.fsPath);
  return decodeText(await vscode.workspace.fs.readFile(uri), fileName(uri));
}

export async function writeFile(uri: vscode.Uri, contents: string | Uint8Array): Promise<void> {
  if (uri.scheme === 'file') await writeAtomically(uri.fsPath, contents);
  else await vscode.workspace.fs.writeFile(uri, Buffer.from(contents));
}
