import * as vscode from 'vscode';
import { strategyAt } from '../../metrics/stretches';
import { LINK_COMMAND } from '../names';
import type { TraceLibrary } from '../traces/library';
import { hoverText } from './hover-text';
import { placeAt, rangeAt, tokenRangesOf } from './token-ranges';

export function provideHovers(traces: TraceLibrary): vscode.Disposable {
  return vscode.languages.registerHoverProvider('*', {
    provideHover(document, at) {
      const ranges = tokenRangesOf(traces, document);
      const place = ranges && placeAt(ranges, at);
      if (!ranges || !place) return undefined;
      const { position } = place;
      const { trace, run, open } = ranges;
      const { Dark, HighContrast } = vscode.ColorThemeKind;
      const text = new vscode.MarkdownString(
        hoverText({
          trace,
          token: ranges.tokens[position],
          strategy: strategyAt(trace, run, position),
          place: { trace: open.profile.id, run: run.id, position },
          dark: [Dark, HighContrast].includes(vscode.window.activeColorTheme.kind),
        }),
      );
      text.isTrusted = { enabledCommands: [LINK_COMMAND] };
      return new vscode.Hover(text, rangeAt(document, place));
    },
  });
}
