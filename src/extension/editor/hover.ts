import * as vscode from 'vscode';
import { strategyAt, writerOf } from '../../metrics/stretches';
import { LINK_COMMAND } from '../names';
import type { TraceLibrary } from '../traces/library';
import { sourceText } from './hover-causes';
import { hoverText } from './hover-text';
import { sourceRangesOf } from './source-ranges';
import { placeAt, rangeAt, rangesOf, tokenRangesOf } from './token-ranges';

export function provideHovers(traces: TraceLibrary): vscode.Disposable {
  return vscode.languages.registerHoverProvider('*', {
    provideHover: (document, at) => sourceHover(traces, document, at) ?? tokenHover(traces, document, at),
  });
}

/** While the sources are tinted, the hover explains that tint. */
function sourceHover(
  traces: TraceLibrary,
  document: vscode.TextDocument,
  at: vscode.Position,
): vscode.Hover | undefined {
  const shown = sourceRangesOf(traces, document);
  const place = shown && placeAt(shown.ranges, at);
  if (!shown || !place) return undefined;
  const { sources, ranges } = shown;
  const source = sources.sources.find(({ start, end }) => start <= place.position && place.position < end);
  if (!source) return undefined;
  const range = rangesOf(ranges, source).find((part) => part.contains(at));
  return new vscode.Hover(new vscode.MarkdownString(sourceText(sources, source, ranges.tokens)), range);
}

function tokenHover(
  traces: TraceLibrary,
  document: vscode.TextDocument,
  at: vscode.Position,
): vscode.Hover | undefined {
  const ranges = tokenRangesOf(traces, document);
  const place = ranges && placeAt(ranges, at);
  if (!ranges || !place) return undefined;
  const { position } = place;
  const { trace, run, open } = ranges;
  const { question, result } = open.answers.latest.attribute ?? {};
  const { Dark, HighContrast } = vscode.ColorThemeKind;
  const text = new vscode.MarkdownString(
    hoverText({
      trace,
      token: ranges.tokens[position],
      strategy: strategyAt(trace, run, position),
      edits: writerOf(trace, run, position).edits,
      attribution: question?.run === run.id && question.position === position ? result : undefined,
      place: { trace: open.profile.id, run: run.id, position },
      dark: [Dark, HighContrast].includes(vscode.window.activeColorTheme.kind),
    }),
  );
  text.isTrusted = { enabledCommands: [LINK_COMMAND] };
  return new vscode.Hover(text, rangeAt(document, place));
}
