import * as vscode from 'vscode';
import { strategyAt, writerOf } from '../../metrics/stretches';
import { isComing } from '../../panel/unmeasured';
import { lacksLayers } from '../../trace/missing-layers';
import { tokensOf } from '../../trace/runs';
import { reportInView } from '../engine/in-view';
import { LINK_COMMAND } from '../names';
import { nextEvent } from '../next-event';
import type { TraceLibrary } from '../traces/library';
import { sourceText } from './hover-causes';
import { hoverText } from './hover-text';
import { sourceRangesOf } from './source-ranges';
import { placeAt, rangeAt, rangesOf, tokenRangesOf } from './token-ranges';

/** How long a hover waits for its token's layers. */
const WAIT_MS = 700;

export function provideHovers(traces: TraceLibrary): vscode.Disposable {
  return vscode.languages.registerHoverProvider('*', {
    async provideHover(document, at) {
      const sources = sourceHover(traces, document, at);
      if (sources) return sources;
      await layersAt(traces, document, at);
      return tokenHover(traces, document, at);
    },
  });
}

/** A hover cannot change once it shows. So if its token's layers are on their way, it has them measured first. */
async function layersAt(
  traces: TraceLibrary,
  document: vscode.TextDocument,
  at: vscode.Position,
): Promise<void> {
  const ranges = tokenRangesOf(traces, document);
  const position = ranges && placeAt(ranges, at)?.position;
  if (!ranges || position === undefined) return;
  const { trace, run, open } = ranges;
  const isAwaited = (): boolean =>
    open.findRun(run.id) === run &&
    isComing(trace, run, position, [...open.measuring]) &&
    lacksLayers(tokensOf(trace, run)[position], position);
  if (!isAwaited()) return;
  const hover = {};
  reportInView(open, hover, [{ run: run.id, selected: { start: position, end: position + 1 } }]);
  await nextEvent(traces.onDidChange, () => !isAwaited(), WAIT_MS);
  reportInView(open, hover, []);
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
      isComing: isComing(trace, run, position, [...open.measuring]),
      dark: [Dark, HighContrast].includes(vscode.window.activeColorTheme.kind),
    }),
  );
  text.isTrusted = { enabledCommands: [LINK_COMMAND] };
  return new vscode.Hover(text, rangeAt(document, place));
}
