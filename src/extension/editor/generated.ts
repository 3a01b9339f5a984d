import * as vscode from 'vscode';
import { GENERATED_SCHEME } from '../names';
import { nextEvent } from '../next-event';
import type { Pacer } from '../pacer';
import { Throttle } from '../throttle';
import type { TraceLibrary } from '../traces/library';
import { isStreamed, type OpenTrace } from '../traces/open-trace';
import { allTabs, textColumn } from './columns';
import { lineEndOf, placedTextOf } from './token-ranges';

/** package.json gives the documents in this folder their language, and with it word wrap. */
const FOLDER = '/Decode Lens';

/** VS Code tells of no change that it has dropped. */
const ANSWER_MS = 1000;

/** A reader within this many characters of a document's end is about to see it. */
const NEAR_END = 1000;

/** Read-only documents, each with the text of the run that its trace has in focus. */
export class GeneratedDocuments implements vscode.Disposable {
  private stale = new Set<string>();
  /** Those whose change VS Code has yet to read. It queues every further one, and a slow window falls behind. */
  private readonly unread = new Set<string>();
  private readonly refresh = new Throttle(50, () => this.announceChanges());
  private readonly listeners: vscode.Disposable[];

  constructor(
    private readonly traces: TraceLibrary,
    pacer: Pacer,
    private readonly textChanged: vscode.EventEmitter<vscode.Uri>,
  ) {
    const renew = (id: string, isPaced = false): void => {
      this.stale.add(id);
      if (isPaced) pacer.request(this.refresh);
      else this.refresh.request();
    };
    this.listeners = [
      traces.onDidChange(
        ({ open, change }) => change.type !== 'answers' && renew(open.profile.id, isStreamed(change)),
      ),
      vscode.window.onDidChangeVisibleTextEditors(() => this.stale.size > 0 && this.refresh.request()),
      vscode.window.onDidChangeTextEditorVisibleRanges(
        () => this.stale.size > 0 && pacer.request(this.refresh),
      ),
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
    return textOfTrace(await this.traces.getOrLoad(uri.query), '\n');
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

  /**
   * Settles once the window has the new texts. VS Code takes only a whole text, so layers alone cause no change, and
   * new tokens wait until the document's end is in sight or their run has ended.
   */
  private announceChanges(): Promise<unknown> {
    const waiting: string[] = [];
    const changed = vscode.workspace.textDocuments.filter((document) => {
      const { scheme, query } = document.uri;
      if (scheme !== GENERATED_SCHEME || !this.stale.has(query) || this.unread.has(document.uri.toString()))
        return false;
      const open = this.traces.get(query);
      const [held, wanted] = [document.getText(), textOfTrace(open, lineEndOf(document))];
      if (held === wanted) return false;
      const canWait =
        open?.focusedRun &&
        open.running.has(open.focusedRun.id) &&
        !isEndInSight(document) &&
        wanted.startsWith(held);
      if (canWait) waiting.push(query);
      return !canWait;
    });
    this.stale = new Set(waiting);
    return Promise.all(
      changed.map((document) => {
        this.unread.add(document.uri.toString());
        this.textChanged.fire(document.uri);
        return nextEvent(
          vscode.workspace.onDidChangeTextDocument,
          (event) => event.document === document,
          ANSWER_MS,
        );
      }),
    );
  }
}

function isEndInSight(document: vscode.TextDocument): boolean {
  return vscode.window.visibleTextEditors.some(({ document: shown, visibleRanges }) => {
    const bottom = visibleRanges.at(-1)?.end;
    return (
      shown === document && (!bottom || document.getText().length - document.offsetAt(bottom) < NEAR_END)
    );
  });
}

function textOfTrace(open: OpenTrace | undefined, eol: '\n' | '\r\n'): string {
  const run = open?.focusedRun;
  return open?.trace && run ? placedTextOf(open.trace, run, eol).text : 'This trace is no longer open.';
}

/** The id of the trace whose generated document is in this tab. */
function traceIn({ input }: vscode.Tab): string | undefined {
  return input instanceof vscode.TabInputText && input.uri.scheme === GENERATED_SCHEME
    ? input.uri.query
    : undefined;
}
