// Shows in the editor how a trace's text was given to the model. A click gives it the other way.
import * as vscode from 'vscode';
import type { App } from '../app';
import { describeInput } from '../commands/input';
import { GENERATED_SCHEME, SECTION } from '../names';
import { plainLabel } from '../plain';
import { Throttle } from '../throttle';
import { isStreamed } from '../traces/open-trace';
import { rangeAt, tokenRangesOf, traceInUse } from './token-ranges';

const SWITCH = `${SECTION}.switchInput`;

/** In the status bar for every trace, and above the row for a chat log. */
export function showInputLabels({ traces }: App): vscode.Disposable {
  const item = vscode.window.createStatusBarItem('input', vscode.StatusBarAlignment.Right, 101);
  item.name = 'Decode Lens Input';
  const lensesChanged = new vscode.EventEmitter<void>();
  let lensKey = '';

  const update = new Throttle(100, () => {
    const key = JSON.stringify(vscode.window.visibleTextEditors.map(({ document }) => lensesOf(document)));
    if (key !== lensKey) lensesChanged.fire();
    lensKey = key;

    const open = traceInUse(traces);
    void vscode.commands.executeCommand('setContext', `${SECTION}.hasTrace`, open !== undefined);
    const choice = open && describeInput(open);
    if (!choice) return item.hide();
    const { kind, chat, decidedBy, family } = open.profile.input!;
    const isDoubtful = family !== undefined || (kind === 'log' && !chat && decidedBy !== 'user');
    item.text = `$(${chat ? 'comment-discussion' : 'symbol-text'}) ${plainLabel(choice.label)}`;
    item.tooltip = `Decode Lens: ${choice.reason}${choice.other ? `\nOn a click: ${choice.other}` : ''}`;
    item.command = choice.other && SWITCH;
    item.backgroundColor = isDoubtful ? new vscode.ThemeColor('statusBarItem.warningBackground') : undefined;
    item.show();
  });
  update.request();

  function lensesOf(document: vscode.TextDocument): vscode.CodeLens[] {
    const ranges = document.uri.scheme === GENERATED_SCHEME ? undefined : tokenRangesOf(traces, document);
    const choice = ranges?.open.profile.log && describeInput(ranges.open);
    if (!choice) return [];
    const at = rangeAt(document, { start: ranges.intact.start, end: ranges.intact.start });
    const label = new vscode.CodeLens(at, {
      title: plainLabel(choice.label),
      tooltip: choice.reason,
      command: '',
    });
    const other = choice.other && new vscode.CodeLens(at, { title: choice.other, command: SWITCH });
    return other ? [label, other] : [label];
  }

  const causes: vscode.Event<unknown>[] = [
    traces.onDidSwitch,
    vscode.window.onDidChangeActiveTextEditor,
    vscode.window.tabGroups.onDidChangeTabs,
  ];
  return vscode.Disposable.from(
    item,
    update,
    lensesChanged,
    vscode.languages.registerCodeLensProvider('*', {
      onDidChangeCodeLenses: lensesChanged.event,
      provideCodeLenses: lensesOf,
    }),
    traces.onDidChange(({ change }) => isStreamed(change) || update.request()),
    ...causes.map((cause) => cause(update.request)),
  );
}
