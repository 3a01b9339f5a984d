// Needs an empty, trusted folder, and no network: every test runs on the built-in model.
import * as vscode from 'vscode';
import './causes';
import './commands';
import './documents';
import './experiments';
import './files';
import './logs';
import './models';
import './strategies';
import { lens } from './editor';

before(() => lens('selectModel', { model: 'builtin:sums', device: 'cpu' }));

afterEach(async () => {
  await lens('clear');
  // The panel stays open: a new webview for each test would take longer than the tests.
  for (const document of vscode.workspace.textDocuments.filter(({ isDirty }) => isDirty))
    await document.save();
});
