import * as vscode from 'vscode';
import type { Token } from '../../formats/trace';
import { colouringFor, cssColour, tintLevels, TINTS, type Colouring } from '../../panel/colouring';
import { snapToTokens } from '../../trace/spans';
import type { App } from '../app';
import { GENERATED_SCHEME } from '../names';
import { Throttle } from '../throttle';
import { rangeOf, tokenRangesOf, type TokenRanges } from './token-ranges';

/** Only what is in view is tinted, and this many characters either side for scrolling. */
const MARGIN = 8000;

/** Signs that do not rest on colour. */
const SIGNS: {
  style: vscode.DecorationRenderOptions;
  ranges: (token: Token, generated: boolean) => boolean;
}[] = [
  { style: { textDecoration: 'underline dotted' }, ranges: (token) => Boolean(token.substitution) },
  { style: { fontWeight: 'bold' }, ranges: (token) => token.origin === 'forced' },
  { style: { fontStyle: 'italic' }, ranges: (token, generated) => generated && token.origin === 'prompt' },
  { style: { opacity: '0.75' }, ranges: (token) => token.thinking === true },
];

const OUTLINE: vscode.DecorationRenderOptions = {
  outline: '1px solid',
  outlineColor: new vscode.ThemeColor('focusBorder'),
};

/** Tints the tokens of every visible editor that has token ranges, and outlines the span in focus. */
export function decorateEditors({ traces, settings }: App): vscode.Disposable {
  const tints = TINTS.light.slice(1).map((light, index) => ({
    light: { backgroundColor: cssColour(light) },
    dark: { backgroundColor: cssColour(TINTS.dark[index + 1]) },
  }));
  const types = [...tints, ...SIGNS.map(({ style }) => style), OUTLINE].map((style) =>
    vscode.window.createTextEditorDecorationType({
      ...style,
      rangeBehavior: vscode.DecorationRangeBehavior.ClosedClosed,
    }),
  );
  /** What each editor was last sent, by type. Sending only changes keeps pace with the window's own text. */
  const painted = new WeakMap<vscode.TextEditor, string[]>();

  const paint = new Throttle(40, () => {
    for (const editor of vscode.window.visibleTextEditors) {
      const ranges = tokenRangesOf(traces, editor.document);
      const before = painted.get(editor);
      if (!ranges && !painted.delete(editor)) continue;
      const decorations = ranges
        ? decorate(ranges, editor.visibleRanges, colouringFor(settings.chosenColouring, ranges.trace))
        : [];
      const now = types.map((type, index) => {
        const wanted = decorations[index] ?? [];
        const key = JSON.stringify([editor.document.version, wanted]);
        if (key !== before?.[index]) editor.setDecorations(type, wanted);
        return key;
      });
      if (ranges) painted.set(editor, now);
    }
  });
  paint.request();

  const causes: vscode.Event<unknown>[] = [
    traces.onDidChange,
    traces.onDidSwitch,
    settings.onDidChange,
    vscode.window.onDidChangeVisibleTextEditors,
    vscode.window.onDidChangeTextEditorVisibleRanges,
    vscode.workspace.onDidChangeTextDocument,
  ];
  return vscode.Disposable.from(paint, ...types, ...causes.map((cause) => cause(paint.request)));
}

/** The ranges of each tint, then of each sign, then of the outline. */
function decorate(
  ranges: TokenRanges,
  visible: readonly vscode.Range[],
  colouring: Colouring,
): vscode.Range[][] {
  const { document, tokens, offsets, start, open, run } = ranges;
  const top = visible.length > 0 ? document.offsetAt(visible[0].start) : 0;
  const bottom = visible.length > 0 ? document.offsetAt(visible[visible.length - 1].end) : 0;
  const shown = snapToTokens(offsets, { start: top - start - MARGIN, end: bottom - start + MARGIN });
  if (!shown) return [];

  const levels = tintLevels(tokens.slice(0, shown.end), colouring, ranges.trace.model.layers);
  const tints = TINTS.light.slice(1).map((): vscode.Range[] => []);
  const generated = document.uri.scheme === GENERATED_SCHEME && ranges.trace.runs[0].strategy !== null;
  const signs = SIGNS.map((): vscode.Range[] => []);
  for (let position = shown.start; position < shown.end; position++) {
    const range = rangeOf(ranges, { start: position, end: position + 1 });
    if (range.isEmpty) continue;
    if (levels[position] > 0) tints[levels[position] - 1].push(range);
    SIGNS.forEach((sign, index) => sign.ranges(tokens[position], generated) && signs[index].push(range));
  }
  const { span } = open.profile.focus;
  const outlined = span && open.focusedRun === run ? [rangeOf(ranges, span)] : [];
  return [...tints, ...signs, outlined.filter((range) => !range.isEmpty)];
}
