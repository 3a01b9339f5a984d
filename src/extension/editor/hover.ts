import * as vscode from 'vscode';
import { writerOf } from '../../metrics/stretches';
import { LINK_COMMAND } from '../names';
import type { TraceLibrary } from '../traces/library';
import { hoverText } from './hover-text';
import { tokenRangesOf, positionAt, rangeOf } from './token-ranges';

export function provideHovers(traces: TraceLibrary): vscode.Disposable {
  return vscode.languages.registerHoverProvider('*', {
    provideHover(document, at) {
      const ranges = tokenRangesOf(traces, document);
      const position = ranges && positionAt(ranges, at);
      if (!ranges || position === undefined) return undefined;
      const { trace, run, open } = ranges;
      const { Dark, HighContrast } = vscode.ColorThemeKind;
      const text = new vscode.MarkdownString(
        hoverText({
          trace,
          token: ranges.tokens[position],
          strategy: writerOf(trace, run, position).strategy,
          place: { trace: open.profile.id, run: run.id, position },
          dark: [Dark, HighContrast].includes(vscode.window.activeColorTheme.kind),
        }),
      );
      text.isTrusted = { enabledCommands: [LINK_COMMAND] };
      return new vscode.Hover(text, rangeOf(ranges, { start: position, end: position + 1 }));
    },
  });
}
