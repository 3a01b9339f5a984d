import * as vscode from 'vscode';
import { messageOf } from '../../common/errors';
import { parseResults } from '../../formats/results-file';
import type { ReportRequest, ReportState } from '../../panel/report-protocol';
import { EXPORT_FORMATS } from '../../report/comparison';
import { exportResults } from '../../report/experiment/export';
import type { App } from '../app';
import { save, savePng } from '../commands/files';
import { attempt } from '../faults';
import { readFile } from '../locations';
import { loadPage } from '../panel/page';
import { openSample } from './open-sample';

/** Shows a results file, with no model needed, and follows it when the experiment runs again. */
export function showResults(app: App, uri: vscode.Uri, panel: vscode.WebviewPanel): void {
  let state = read(uri);
  let isOpen = true;
  const send = async (): Promise<void> => {
    const message = await state;
    if (isOpen) await panel.webview.postMessage(message);
  };
  const reread = (file: vscode.Uri): void => {
    if (file.toString() !== uri.toString()) return;
    state = read(uri);
    void send();
  };
  const answer = async (request: ReportRequest): Promise<unknown> => {
    if (request.type === 'ready') return send();
    if (request.type === 'savePng') return savePng(request.name, request.base64);
    const known = await state;
    if (known.type === 'fault') return undefined;
    const { results } = known;
    if (request.type === 'openSample') return openSample(app, results, request);
    const { label, extension } = EXPORT_FORMATS[request.format];
    const kind = { title: `Export as ${label}`, name: results.title, ending: `report.${extension}` };
    return save(kind, () => exportResults(results, request.format));
  };

  const watcher = vscode.workspace.createFileSystemWatcher(
    new vscode.RelativePattern(vscode.Uri.joinPath(uri, '..'), '*.json'),
  );
  const listeners = vscode.Disposable.from(
    watcher,
    watcher.onDidChange(reread),
    watcher.onDidCreate(reread),
    panel.webview.onDidReceiveMessage((request: ReportRequest) => attempt(app, () => answer(request))),
  );
  panel.onDidDispose(() => {
    isOpen = false;
    listeners.dispose();
  });
  loadPage(panel.webview, app.context.extensionUri, 'report');
}

async function read(uri: vscode.Uri): Promise<ReportState> {
  try {
    return { type: 'results', results: parseResults(await readFile(uri)) };
  } catch (error) {
    return { type: 'fault', message: messageOf(error) };
  }
}
