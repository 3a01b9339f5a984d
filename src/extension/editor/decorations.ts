import * as vscode from 'vscode';
import type { Token } from '../../formats/trace';
import {
  colouringFor,
  contextTest,
  cssColour,
  quietTint,
  tintLevels,
  TINTS,
  type Colouring,
  type Rgba,
} from '../../panel/colouring';
import { isTemplate } from '../../trace/roles';
import type { App } from '../app';
import { GENERATED_SCHEME } from '../names';
import { Throttle } from '../throttle';
import { improbablePositions } from './improbable';
import { sourceRangesOf } from './source-ranges';
import { decorateSources, SOURCE_STYLES } from './source-tints';
import { placesOver } from './token-places';
import { rangeAt, rangesOf, tokenRangesOf, type TokenRanges } from './token-ranges';

/** Only what is in view is tinted, and this many characters either side for scrolling. */
const MARGIN = 8000;

/** Signs that do not rest on colour. The template takes none. */
const SIGNS: {
  style: vscode.DecorationRenderOptions;
  marks: (token: Token, facts: { isContext: boolean; isGenerated: boolean }) => boolean;
}[] = [
  {
    style: { textDecoration: 'underline dotted' },
    marks: (token, { isContext }) => Boolean(token.substitution) && !isContext,
  },
  {
    style: { textDecoration: 'underline dotted rgba(128, 128, 128, 0.3)' },
    marks: (token, { isContext }) => Boolean(token.substitution) && isContext,
  },
  { style: { fontWeight: 'bold' }, marks: (token) => token.origin === 'forced' },
  {
    style: { fontStyle: 'italic' },
    marks: (token, { isGenerated }) => isGenerated && token.origin === 'prompt',
  },
  { style: { opacity: '0.75' }, marks: (token) => token.thinking === true },
];

const TEMPLATE: vscode.DecorationRenderOptions = { opacity: '0.5' };

const RULER: vscode.DecorationRenderOptions = {
  overviewRulerLane: vscode.OverviewRulerLane.Center,
  light: { overviewRulerColor: opaque(TINTS.light.at(-1)!) },
  dark: { overviewRulerColor: opaque(TINTS.dark.at(-1)!) },
};

const OUTLINE: vscode.DecorationRenderOptions = {
  outline: '1px solid',
  outlineColor: new vscode.ThemeColor('focusBorder'),
};

/**
 * Tints the tokens of every visible editor that has token ranges, and outlines the span in focus. While the Causes
 * tab shows a span's sources, those are tinted instead.
 */
export function decorateEditors({ traces, settings }: App): vscode.Disposable {
  const tints = [(tint: Rgba) => tint, quietTint].flatMap((strength) =>
    TINTS.light.slice(1).map((light, index) => ({
      light: { backgroundColor: cssColour(strength(light)) },
      dark: { backgroundColor: cssColour(strength(TINTS.dark[index + 1])) },
    })),
  );
  const styles = [...tints, ...SIGNS.map(({ style }) => style), TEMPLATE, RULER, OUTLINE, ...SOURCE_STYLES];
  const types = styles.map((style) =>
    vscode.window.createTextEditorDecorationType({
      ...style,
      rangeBehavior: vscode.DecorationRangeBehavior.ClosedClosed,
    }),
  );
  /** What each editor was last sent, by type. Sending only changes keeps pace with the window's own text. */
  const painted = new WeakMap<vscode.TextEditor, string[]>();

  const paint = new Throttle(40, () => {
    for (const editor of vscode.window.visibleTextEditors) {
      const sources = sourceRangesOf(traces, editor.document);
      const ranges = sources?.ranges ?? tokenRangesOf(traces, editor.document);
      const before = painted.get(editor);
      if (!ranges && !painted.delete(editor)) continue;
      const decorations = ranges
        ? decorate(
            ranges,
            editor.visibleRanges,
            sources ? 'none' : colouringFor(settings.chosenColouring, ranges.trace),
          )
        : [];
      if (sources) decorations.push(...decorateSources(sources));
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
    vscode.window.tabGroups.onDidChangeTabs,
    vscode.window.onDidChangeVisibleTextEditors,
    vscode.window.onDidChangeTextEditorVisibleRanges,
    vscode.workspace.onDidChangeTextDocument,
  ];
  return vscode.Disposable.from(paint, ...types, ...causes.map((cause) => cause(paint.request)));
}

/** The ranges of each tint, each quiet tint and each sign, then of the template, the ruler and the outline. */
function decorate(
  ranges: TokenRanges,
  visible: readonly vscode.Range[],
  colouring: Colouring,
): vscode.Range[][] {
  const { document, trace, tokens, places, open, run } = ranges;
  const top = visible.length > 0 ? document.offsetAt(visible[0].start) : 0;
  const bottom = visible.length > 0 ? document.offsetAt(visible[visible.length - 1].end) : 0;
  const shown = placesOver(places, { start: top - MARGIN, end: bottom + MARGIN });
  const reach = shown.reduce((most, { position }) => Math.max(most, position + 1), 0);
  const levels = tintLevels(tokens.slice(0, reach), colouring, trace.model.layers);
  const inContext = contextTest(trace, tokens);
  const isGenerated = document.uri.scheme === GENERATED_SCHEME && trace.runs[0].strategy !== null;

  const [tints, quietTints, signs] = [TINTS.light.slice(1), TINTS.light.slice(1), SIGNS].map((styles) =>
    styles.map((): vscode.Range[] => []),
  );
  const template: vscode.Range[] = [];
  for (const place of shown) {
    const [token, level, range] = [tokens[place.position], levels[place.position], rangeAt(document, place)];
    if (isTemplate(token)) {
      template.push(range);
      continue;
    }
    const isContext = inContext(token);
    if (level > 0) (isContext ? quietTints : tints)[level - 1].push(range);
    SIGNS.forEach(({ marks }, index) => marks(token, { isContext, isGenerated }) && signs[index].push(range));
  }
  const improbable = new Set(colouring === 'improbable' ? improbablePositions(trace, tokens) : []);
  const ruler = places
    .filter(({ position }) => improbable.has(position))
    .map((place) => rangeAt(document, place));
  const { span } = open.profile.focus;
  const outlined = span && open.focusedRun === run ? rangesOf(ranges, span) : [];
  return [...tints, ...quietTints, ...signs, template, ruler, outlined];
}

function opaque([red, green, blue]: Rgba): string {
  return cssColour([red, green, blue, 1]);
}
