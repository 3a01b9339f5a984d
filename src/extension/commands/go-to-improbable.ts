import * as vscode from 'vscode';
import type { Run } from '../../formats/trace';
import { formatFigure } from '../../metrics/glossary';
import { tokensOf } from '../../trace/runs';
import type { App } from '../app';
import { improbablePositions } from '../editor/improbable';
import { isActive } from '../editor/in-use';
import { rangesOf, tokenRangesOf, type TokenRanges } from '../editor/token-ranges';
import type { OpenTrace } from '../traces/open-trace';
import { command, type Caller, type Command } from './command';

const NONE =
  'No token is improbable: the model gave each at least 1 in 100. White space, the template and the context do not count.';
const NONE_SO_FAR = 'None of the tokens that have been measured is improbable.';

type Direction = 'next' | 'previous';

/** From the cursor if its editor has marks, or else from the panel's selection. */
export function improbableCommand(direction: Direction): Command {
  return command({}, (app, _, caller) => {
    const editor = vscode.window.activeTextEditor;
    const ranges = editor && tokenRangesOf(app.traces, editor.document);
    if (!ranges) return goToImprobable(app, app.traces.requireActive(), direction, caller);
    const from = cursorIn(ranges, editor.selection.start);
    return goToImprobable(app, ranges.open, direction, { ...caller, run: ranges.run, from });
  });
}

/** By default in the focused run, from its selection. Resolves to the token's position. */
export async function goToImprobable(
  app: App,
  open: OpenTrace,
  direction: Direction,
  options: Caller & { run?: Run; from?: number },
): Promise<number | undefined> {
  const trace = open.requireTrace();
  const { ask, run = open.focusedRun!, from = open.profile.focus.span?.start ?? -1 } = options;
  const tokens = tokensOf(trace, run);
  const positions = improbablePositions(trace, tokens);
  if (positions.length === 0) {
    const isPartial = open.running.has(run.id) || run.finish === 'stopped' || run.finish === 'error';
    if (ask) void vscode.window.showInformationMessage(isPartial ? NONE_SO_FAR : NONE);
    return undefined;
  }

  const position =
    direction === 'next'
      ? (positions.find((one) => one > from) ?? positions[0])
      : (positions.findLast((one) => one < from) ?? positions.at(-1)!);
  app.traces.show(open);
  open.moveFocus({ tab: 'lens', run: run.id, span: { start: position, end: position + 1 } });
  const probability = formatFigure('probability', Math.exp(tokens[position].logprob!));
  vscode.window.setStatusBarMessage(
    `Improbable token ${positions.indexOf(position) + 1} of ${positions.length}: probability ${probability}`,
    5000,
  );
  if (!(await reveal(app, open, position)) && open.home === 'panel') app.showPanel();
  return position;
}

/**
 * The cursor's position among the tokens, or a half between two. Undefined while the panel has selected a token that
 * the document lacks, since the cursor could not follow it there.
 */
function cursorIn(ranges: TokenRanges, cursor: vscode.Position): number | undefined {
  const { open, run, places, document } = ranges;
  const { span } = open.profile.focus;
  if (span && open.focusedRun === run && rangesOf(ranges, span).length === 0) return undefined;
  const offset = document.offsetAt(cursor);
  const place = places.findLast(({ start }) => start <= offset);
  return place ? place.position + (offset < place.end ? 0 : 0.5) : -1;
}

/** Moves the cursor of every editor that shows the token, and tells whether one does. */
async function reveal({ traces }: App, open: OpenTrace, position: number): Promise<boolean> {
  let isShown = false;
  for (const editor of vscode.window.visibleTextEditors) {
    const ranges = tokenRangesOf(traces, editor.document);
    if (!ranges || ranges.run !== open.focusedRun) continue;
    const range = rangesOf(ranges, { start: position, end: position + 1 }).at(0);
    if (!range) continue;
    isShown = true;
    editor.selection = new vscode.Selection(range.start, range.start);
    editor.revealRange(range, vscode.TextEditorRevealType.InCenterIfOutsideViewport);
    if (isActive(editor))
      await vscode.commands.executeCommand('editor.action.showHover', { focus: 'noAutoFocus' });
  }
  return isShown;
}
