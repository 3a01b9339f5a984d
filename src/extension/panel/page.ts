import { randomBytes } from 'node:crypto';
import * as vscode from 'vscode';
import { escapeHtml } from '../../report/escape';

const REOPEN_AS_TEXT = 'workbench.action.reopenTextEditor';

/** Loads the panel's bundle, and allows nothing else. */
export function loadPage(
  webview: vscode.Webview,
  extensionUri: vscode.Uri,
  view: 'trace' | 'report' = 'trace',
): void {
  const dist = vscode.Uri.joinPath(extensionUri, 'dist');
  const address = (name: string): string => webview.asWebviewUri(vscode.Uri.joinPath(dist, name)).toString();
  const nonce = randomBytes(16).toString('base64');
  const policy = [
    "default-src 'none'",
    `script-src 'nonce-${nonce}'`,
    `style-src ${webview.cspSource} 'nonce-${nonce}'`,
    'img-src data: blob:',
  ];
  webview.options = { enableScripts: true, enableForms: true, localResourceRoots: [dist] };
  webview.html = `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy" content="${policy.join('; ')}">
    <meta property="csp-nonce" content="${nonce}">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>Decode Lens</title>
    <link rel="stylesheet" href="${address('webview.css')}">
  </head>
  <body>
    <div id="root" data-view="${view}"></div>
    <script nonce="${nonce}" src="${address('webview.js')}"></script>
  </body>
</html>`;
}

/** Says why a file cannot be shown. It runs no script. */
export function loadFaultPage(webview: vscode.Webview, fault: string): void {
  webview.options = { enableCommandUris: [REOPEN_AS_TEXT] };
  webview.html = `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy" content="default-src 'none'">
    <title>Decode Lens</title>
  </head>
  <body>
    <main>
      <h2>Decode Lens cannot show this file</h2>
      <p>${escapeHtml(fault)}</p>
      <p><a href="command:${REOPEN_AS_TEXT}">Open it as text</a></p>
    </main>
  </body>
</html>`;
}
