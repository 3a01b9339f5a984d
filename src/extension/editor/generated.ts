import * as vscode from 'vscode';
import { textOf, tokensOf } from '../../trace/runs';
import { GENERATED_SCHEME } from '../names';
import { Throttle } from '../throttle';
import type { TraceLibrary } from '../traces/library';
import type { OpenTrace } from '../traces/open-trace';

/** package.json gives the documents in this folder their language, and with it word wrap. */
const FOLDER = '/Decode Lens';

/** Read-only documents, each with the text of the run that its trace has in focus. */
export class GeneratedDocuments implements vscode.Disposable {
  private readonly stale = new Set<string>();
  private readonly refresh = new Throttle(50, () => {
    for (const { uri } of vscode.workspace.textDocuments) {
      if (uri.scheme === GENERATED_SCHEME && this.stale.has(uri.query)) this.textChanged.fire(uri);
    }
    this.stale.clear();
  });
  private readonly listeners: vscode.Disposable[];

  constructor(
    private readonly traces: TraceLibrary,
    private readonly textChanged: vscode.EventEmitter<vscode.Uri>,
  ) {
    const renew = (id: string): void => {
      this.stale.add(id);
      this.refresh.request();
    };
    this.listeners = [
      traces.onDidChange(({ open }) => renew(open.profile.id)),
      // Tokens that arrive while a document is being opened reach no listener.
      vscode.workspace.onDidOpenTextDocument(
        ({ uri }) => uri.scheme === GENERATED_SCHEME && renew(uri.query),
      ),
    ];
  }

  async textAt(uri: vscode.Uri): Promise<string> {
    const open = await this.traces.recall(uri.query);
    const run = open?.focusedRun;
    return open?.trace && run ? textOf(tokensOf(open.trace, run)) : 'This trace is no longer open.';
  }

  /** Takes the place of the generated document before it. */
  async show(open: OpenTrace, viewColumn = vscode.ViewColumn.One): Promise<void> {
    const path = `${FOLDER}/${open.title.replace(/[\\/]/g, ' ')} (generated)`;
    const uri = vscode.Uri.from({ scheme: GENERATED_SCHEME, path, query: open.profile.id });
    await vscode.window.showTextDocument(uri, { viewColumn, preview: false });
    await this.close(open);
  }

  /** Closes those that the user has not pinned. */
  async close(except?: OpenTrace): Promise<void> {
    const tabs = vscode.window.tabGroups.all.flatMap((group) => group.tabs);
    const others = tabs.filter(({ input, isPinned }) => {
      const uri = input instanceof vscode.TabInputText ? input.uri : undefined;
      return !isPinned && uri?.scheme === GENERATED_SCHEME && uri.query !== except?.profile.id;
    });
    await vscode.window.tabGroups.close(others, true);
  }

  dispose(): void {
    vscode.Disposable.from(this.refresh, ...this.listeners).dispose();
  }
}
