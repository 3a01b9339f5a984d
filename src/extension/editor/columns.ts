import * as vscode from 'vscode';
import { PANEL_VIEW, TRACE_EDITOR_VIEW } from '../names';

export function allTabs(): vscode.Tab[] {
  return vscode.window.tabGroups.all.flatMap(({ tabs }) => tabs);
}

/** VS Code puts a prefix before a webview's type. */
export function isPanelTab({ input }: vscode.Tab): boolean {
  return input instanceof vscode.TabInputWebview && input.viewType.endsWith(PANEL_VIEW);
}

function showsTrace(tab: vscode.Tab): boolean {
  return (
    isPanelTab(tab) ||
    (tab.input instanceof vscode.TabInputCustom && tab.input.viewType === TRACE_EDITOR_VIEW)
  );
}

/** Where a document can open without covering a trace: the preferred column if that will do. */
export function textColumn(preferred?: vscode.ViewColumn): vscode.ViewColumn {
  const free = vscode.window.tabGroups.all
    .filter(({ activeTab }) => !activeTab || !showsTrace(activeTab))
    .map(({ viewColumn }) => viewColumn);
  return free.find((column) => column === preferred) ?? free.at(0) ?? vscode.ViewColumn.Beside;
}
