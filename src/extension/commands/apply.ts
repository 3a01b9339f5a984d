import * as vscode from 'vscode';
import { InputError } from '../../common/errors';
import { findRun, textOf } from '../../trace/runs';
import type { App } from '../app';
import { textColumn } from '../editor/columns';
import { withLineEnds } from '../editor/line-ends';
import { lineEndOf } from '../editor/token-ranges';
import { fileName } from '../locations';
import { planEdit, remember } from '../traces/anchor';
import type { OpenTrace } from '../traces/open-trace';
import { textForFile } from './text-for-file';

/** Puts a run's text in the document that the trace came from, as one undoable edit. */
export async function applyBranch(app: App, open: OpenTrace, runId: string): Promise<void> {
  if (!open.profile.anchor) {
    throw new InputError('This trace did not come from a document. Use Show Text, and copy from there.');
  }
  if (open.running.has(runId)) throw new InputError('This branch is still being written. Wait, or stop it.');
  const wanted = textForFile(open, findRun(open.requireTrace(), runId));
  const uri = vscode.Uri.parse(open.profile.anchor.uri);
  const name = fileName(uri);
  const document = await vscode.workspace.openTextDocument(uri).then(undefined, () => {
    throw new InputError(`Not applied: ${name} can no longer be opened. Use Show Text, and copy from there.`);
  });
  const visible = vscode.window.visibleTextEditors.find((editor) => editor.document === document);
  const viewColumn = textColumn(visible?.viewColumn);
  const editor = await vscode.window.showTextDocument(document, { viewColumn });

  const { anchor, prompt } = open.profile;
  const before = document.getText();
  const text = textOf(withLineEnds([{ text: wanted }], lineEndOf(document)));
  const edit = planEdit(anchor.placement, before, text);
  if ('changedAt' in edit) {
    const line = document.positionAt(edit.changedAt).line + 1;
    throw new InputError(
      `Not applied: ${name} has changed at line ${line} since it was read. Undo that change, or re-decode again.`,
    );
  }
  const after = before.slice(0, edit.start) + edit.text + before.slice(edit.end);
  const placement = { start: anchor.placement.start, text, run: prompt?.chat && !open.log ? null : runId };
  remember(anchor, before, anchor.placement);
  remember(anchor, after, placement);

  const range = new vscode.Range(document.positionAt(edit.start), document.positionAt(edit.end));
  if (after === before) vscode.window.setStatusBarMessage(`${name} already has this text.`, 4000);
  else if (!(await editor.edit((builder) => builder.replace(range, edit.text)))) {
    throw new InputError(`Not applied: ${name} is read-only, or was being edited. Try again.`);
  }
  anchor.placement = placement;
  open.update({ anchor, shownAt: Date.now() });
  app.traces.show(open);
  editor.revealRange(range, vscode.TextEditorRevealType.InCenterIfOutsideViewport);
}
