import * as vscode from 'vscode';
import { updateAnchor, type Replacement } from '../traces/anchor';
import type { TraceLibrary } from '../traces/library';
import { tokenRangesOf, spanOf } from './token-ranges';

/** Keeps each trace tied to its text through edits and renames, and the panel's selection to the editor's. */
export function trackEditors(traces: TraceLibrary): vscode.Disposable {
  const followChanges = (document: vscode.TextDocument, changes: readonly Replacement[]): void => {
    const uri = document.uri.toString();
    for (const open of traces.all) {
      for (const anchor of open.anchors.filter((one) => one.uri === uri)) {
        const before = anchor.placement;
        updateAnchor(anchor, changes, document.getText());
        const { start, text, run } = anchor.placement;
        if (start !== before.start || text !== before.text || run !== before.run) open.update({});
      }
    }
  };

  const followRename = (from: string, to: string): void => {
    for (const open of traces.all) {
      for (const anchor of open.anchors.filter(({ uri }) => `${uri}/`.startsWith(`${from}/`))) {
        anchor.uri = to + anchor.uri.slice(from.length);
        open.update({});
      }
    }
  };

  return vscode.Disposable.from(
    vscode.workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
      const changes = contentChanges.map(({ rangeOffset, rangeLength, text }) => {
        return { start: rangeOffset, end: rangeOffset + rangeLength, text };
      });
      if (changes.length > 0) followChanges(document, changes);
    }),
    // A document that was closed without saving comes back in an earlier state.
    vscode.workspace.onDidOpenTextDocument((document) => followChanges(document, [])),
    vscode.workspace.onDidRenameFiles(({ files }) => {
      for (const { oldUri, newUri } of files) followRename(oldUri.toString(), newUri.toString());
    }),
    vscode.window.onDidChangeTextEditorSelection(({ textEditor, selections, kind }) => {
      const { Mouse, Keyboard } = vscode.TextEditorSelectionChangeKind;
      const ranges =
        kind === Mouse || kind === Keyboard ? tokenRangesOf(traces, textEditor.document) : undefined;
      const span = ranges && spanOf(ranges, selections[0]);
      if (!ranges || !span) return;
      traces.show(ranges.open);
      ranges.open.moveFocus({ run: ranges.run.id, span });
    }),
  );
}
