import * as vscode from 'vscode';
import type { App } from '../app';
import { PANEL_VIEW } from '../names';
import { TraceView } from './view';

/** The one panel that shows the current trace. Closing it loses nothing. */
export class MainPanel {
  private panel?: vscode.WebviewPanel;

  show(app: App, focus: boolean): void {
    if (this.panel) {
      if (focus || !this.panel.visible) this.panel.reveal(undefined, !focus);
      return;
    }
    // VS Code hands a restored panel over only once it is in view, so one may be waiting behind another tab.
    const dormant = vscode.window.tabGroups.all
      .flatMap(({ tabs }) => tabs)
      .filter(({ input }) => input instanceof vscode.TabInputWebview && input.viewType.endsWith(PANEL_VIEW));
    const place = {
      viewColumn: dormant.at(0)?.group.viewColumn ?? vscode.ViewColumn.Two,
      preserveFocus: !focus,
    };
    this.adopt(
      app,
      vscode.window.createWebviewPanel(PANEL_VIEW, 'Decode Lens', place, { retainContextWhenHidden: true }),
    );
    if (dormant.length > 0) void vscode.window.tabGroups.close(dormant, true);
  }

  adopt(app: App, panel: vscode.WebviewPanel): void {
    if (this.panel) return void panel.dispose();
    this.panel = panel;
    panel.iconPath = vscode.Uri.joinPath(app.context.extensionUri, 'media', 'icon.png');
    panel.onDidDispose(() => (this.panel = undefined));
    new TraceView(app, panel, () => app.traces.current);
  }
}
