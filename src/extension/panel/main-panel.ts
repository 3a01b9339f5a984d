import * as vscode from 'vscode';
import type { App } from '../app';
import { allTabs, isPanelTab } from '../editor/columns';
import { PANEL_VIEW } from '../names';
import { TraceView } from './view';

/** The one panel that shows the current trace. Closing it loses nothing. */
export class MainPanel {
  private panel?: vscode.WebviewPanel;

  show(app: App, focus: boolean): void {
    const clearOfText = (column = vscode.ViewColumn.Two): vscode.ViewColumn =>
      column === vscode.window.activeTextEditor?.viewColumn ? vscode.ViewColumn.Beside : column;
    if (this.panel) {
      if (focus || !this.panel.visible) this.panel.reveal(clearOfText(this.panel.viewColumn), !focus);
      return;
    }
    // VS Code hands a restored panel over only once it is in view, so one may be waiting behind another tab.
    const dormant = allTabs().filter(isPanelTab);
    const place = { viewColumn: clearOfText(dormant.at(0)?.group.viewColumn), preserveFocus: !focus };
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
