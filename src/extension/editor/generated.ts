import * as vscode from 'vscode';
import { textOf, tokensOf } from '../../trace/runs';
import { GENERATED_SCHEME } from '../names';
import { Throttle } from '../throttle';
import type { TraceLibrary } from '../traces/library';
import type { OpenTrace } from '../traces/open-trace';
import { allTabs, textColumn } from './columns';

/** package.json gives the documents in this folder their language, and with it word wrap. */
const FOLDER = '/Decode Lens';

/** Read-only documents, each with the text of the run that its trace has in focus. */
export class GeneratedDocuments implements vscode.Disposable {
  private readonly stale = new Set<string>();
  /** Those whose change VS Code has yet to read. It queues every further one, and a slow window falls behind. */
  private readonly unread = new Set<string>();
  private readonly refresh = new Throttle(50, () => {
    for (const { uri } of vscode.workspace.textDocuments) {
      if (uri.scheme !== GENERATED_SCHEME || !this.stale.has(uri.query) || this.unread.has(uri.toString()))
        continue;
      this.unread.add(uri.toString());
      this.textChanged.fire(uri);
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
      traces.onDidChange(({ open, change }) => change.type !== 'answers' && renew(open.profile.id)),
      vscode.window.tabGroups.onDidChangeTabs(({ opened, closed }) => {
        const withTabs = allTabs().map(traceIn);
        for (const id of [...opened, ...closed].map(traceIn)) {
          if (id) traces.get(id)?.update({ textOpen: withTabs.includes(id) });
        }
      }),
      // Tokens that arrive while a document is being opened reach no listener.
      vscode.workspace.onDidOpenTextDocument(
        ({ uri }) => uri.scheme === GENERATED_SCHEME && renew(uri.query),
      ),
    ];
  }

  async textAt(uri: vscode.Uri): Promise<string> {
    this.unread.delete(uri.toString());
    const open = await this.traces.getOrLoad(uri.query);
    const run = open?.focusedRun;
    return open?.trace && run ? textOf(tokensOf(open.trace, run)) : 'This trace is no longer open.';
  }

  /** Takes the place of the generated document before it. */
  async show(open: OpenTrace, column?: vscode.ViewColumn, preserveFocus = false): Promise<void> {
    const path = `${FOLDER}/${open.title.replace(/[\\/]/g, ' ')} (generated)`;
    const uri = vscode.Uri.from({ scheme: GENERATED_SCHEME, path, query: open.profile.id });
    await vscode.window.showTextDocument(uri, {
      viewColumn: textColumn(column),
      preview: false,
      preserveFocus,
    });
    await this.close(open);
  }

  /** Closes those that the user has not pinned. */
  async close(except?: OpenTrace): Promise<void> {
    const others = allTabs().filter(
      (tab) => !tab.isPinned && ![undefined, except?.profile.id].includes(traceIn(tab)),
    );
    await vscode.window.tabGroups.close(others, true);
  }

  dispose(): void {
    vscode.Disposable.from(this.refresh, ...this.listeners).dispose();
  }
}

/** The id of the trace whose generated document is in this tab. */
function traceIn({ input }: vscode.Tab): string | undefined {
  return input instanceof vscode.TabInputText && input.uri.scheme === GENERATED_SCHEME
    ? input.uri.query
    : undefined;
}
