import * as vscode from 'vscode';
import { InputError, messageOf } from '../../common/errors';
import type { Trace } from '../../formats/trace';
import { parseTrace, serializeTrace } from '../../formats/trace-file';
import type { App } from '../app';
import { fileName, readFile, writeFile } from '../locations';
import type { OpenTrace } from '../traces/open-trace';
import { loadFaultPage } from './page';
import { TraceView } from './view';

export type TraceChanged = vscode.EventEmitter<vscode.CustomDocumentContentChangeEvent<TraceDocument>>;

/** A `*.trace.json` file in its editor. A new, renamed or deleted branch makes it dirty. */
export class TraceDocument implements vscode.CustomDocument {
  private readonly open: OpenTrace;
  private readonly listeners: vscode.Disposable;
  private dirty = false;
  /** Why there is no trace, and the editors that say so. */
  private fault = '';
  private readonly waiting = new Set<vscode.WebviewPanel>();
  private reverting = false;

  /** A file that is no trace opens too, to say why. VS Code would remember a failure until the window closes. */
  static async read(
    app: App,
    uri: vscode.Uri,
    backup: string | undefined,
    changed: TraceChanged,
  ): Promise<TraceDocument> {
    const document = new TraceDocument(app, uri, changed);
    try {
      document.load(parseTrace(await readFile(backup ? vscode.Uri.parse(backup) : uri)));
      document.dirty = backup !== undefined;
    } catch (error) {
      document.fault = messageOf(error);
    }
    return document;
  }

  private constructor(
    private readonly app: App,
    readonly uri: vscode.Uri,
    changed: TraceChanged,
  ) {
    this.open = app.traces.create(fileName(uri).replace(/\.trace\.json$/, ''), {}, 'file');
    const folder = vscode.Uri.joinPath(uri, '..');
    const watcher = vscode.workspace.createFileSystemWatcher(
      new vscode.RelativePattern(folder, '*.trace.json'),
    );
    this.listeners = vscode.Disposable.from(
      watcher,
      ...[watcher.onDidChange, watcher.onDidCreate].map((cause) => cause((file) => this.followDisk(file))),
      app.traces.onDidChange(({ open, change }) => {
        const isNews = change.type === 'reset' || (change.type === 'event' && change.event.type !== 'model');
        if (open !== this.open || !isNews || this.reverting) return;
        // Each notice restarts VS Code's backup timer, so a stream of tokens gives only one.
        if (!this.dirty || !open.isFilling) changed.fire({ document: this });
        this.dirty = true;
      }),
    );
  }

  showIn(panel: vscode.WebviewPanel): void {
    if (!this.open.trace) {
      this.waiting.add(panel);
      panel.onDidDispose(() => this.waiting.delete(panel));
      return loadFaultPage(panel.webview, this.fault);
    }
    const { traces } = this.app;
    const track = (active: boolean): void => {
      if (active) traces.inActiveEditor = this.open;
      else if (traces.inActiveEditor === this.open) traces.inActiveEditor = undefined;
    };
    track(panel.active);
    panel.onDidChangeViewState(() => track(panel.active));
    new TraceView(this.app, panel, () => this.open);
  }

  async save(target: vscode.Uri): Promise<void> {
    const { revision } = this.open;
    await writeFile(target, this.text());
    if (target === this.uri) this.dirty = revision !== this.open.revision;
  }

  async revert(): Promise<void> {
    if (this.open.isFilling) await this.app.queue.stop();
    this.load(parseTrace(await readFile(this.uri)));
  }

  async backUp(destination: vscode.Uri): Promise<vscode.CustomDocumentBackup> {
    await vscode.workspace.fs.createDirectory(vscode.Uri.joinPath(destination, '..'));
    await writeFile(destination, this.text());
    return {
      id: destination.toString(),
      delete: () => void vscode.workspace.fs.delete(destination).then(undefined, () => undefined),
    };
  }

  dispose(): void {
    this.listeners.dispose();
    this.app.traces.release(this.open);
  }

  private text(): string {
    if (!this.open.trace) throw new InputError(this.fault);
    return serializeTrace(this.open.trace);
  }

  private load(trace: Trace): void {
    this.reverting = true;
    this.open.replace(trace);
    this.reverting = this.dirty = false;
    for (const panel of this.waiting) this.showIn(panel);
    this.waiting.clear();
  }

  /** The command line may write the file again while it is open. */
  private async followDisk(file: vscode.Uri): Promise<void> {
    if (file.toString() !== this.uri.toString() || this.dirty) return;
    try {
      const text = await readFile(this.uri);
      if (!this.dirty && (!this.open.trace || text !== this.text())) this.load(parseTrace(text));
    } catch (error) {
      this.app.log.warn(`${this.uri.fsPath} changed, and could not be read again.`, error);
    }
  }
}
