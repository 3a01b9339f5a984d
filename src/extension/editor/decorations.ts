import * as vscode from 'vscode';
import type { Run, Token } from '../../formats/trace';
import {
  colouringFor,
  contextTest,
  cssColour,
  quietTint,
  tintReader,
  TINTS,
  type Colouring,
  type Rgba,
  type TintReader,
} from '../../panel/colouring';
import { isTemplate } from '../../trace/roles';
import type { App } from '../app';
import { reportInView } from '../engine/in-view';
import { GENERATED_SCHEME } from '../names';
import { Throttle } from '../throttle';
import { isStreamed, type OpenTrace } from '../traces/open-trace';
import { improbablePositions } from './improbable';
import { sourceRangesOf } from './source-ranges';
import { decorateSources, SOURCE_STYLES } from './source-tints';
import { placesOver, type TokenPlace } from './token-places';
import { rangeAt, rangesOf, tokenRangesOf, type TokenRanges } from './token-ranges';

/** Only what is in view is tinted, and this many characters either side for scrolling. */
const MARGIN = 2500;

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

/** A token that lacks the colouring's measure. Left clear, it would seem to have the lowest value. */
const UNMEASURED: vscode.DecorationRenderOptions = {
  borderStyle: 'dashed',
  borderWidth: '0 0 1px',
  borderColor: 'rgba(128, 128, 128, 0.7)',
};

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
export function decorateEditors({ traces, settings, pacer }: App): vscode.Disposable {
  const tints = [(tint: Rgba) => tint, quietTint].flatMap((strength) =>
    TINTS.light.slice(1).map((light, index) => ({
      light: { backgroundColor: cssColour(strength(light)) },
      dark: { backgroundColor: cssColour(strength(TINTS.dark[index + 1])) },
    })),
  );
  const styles = [
    ...tints,
    ...SIGNS.map(({ style }) => style),
    TEMPLATE,
    UNMEASURED,
    RULER,
    OUTLINE,
    ...SOURCE_STYLES,
  ];
  const types = styles.map((style) =>
    vscode.window.createTextEditorDecorationType({
      ...style,
      rangeBehavior: vscode.DecorationRangeBehavior.ClosedClosed,
    }),
  );
  /** What each editor was last sent, by type. A type is absent if an edit may have moved its ranges. */
  const painted = new Map<vscode.TextEditor, { sent: (vscode.Range[] | undefined)[]; open?: OpenTrace }>();

  const paint = new Throttle(40, () => {
    const editors = vscode.window.visibleTextEditors;
    for (const [editor, { open }] of painted) {
      if (editors.includes(editor)) continue;
      if (open) reportInView(open, editor, []);
      painted.delete(editor);
    }
    for (const editor of editors) {
      const sources = sourceRangesOf(traces, editor.document);
      const ranges = sources?.ranges ?? tokenRangesOf(traces, editor.document);
      const before = painted.get(editor);
      if (!ranges && !painted.delete(editor)) continue;
      if (before?.open && before.open !== ranges?.open) reportInView(before.open, editor, []);
      if (ranges) reportVisible(editor, ranges);
      const decorations = ranges
        ? decorate(
            ranges,
            placesInSight(editor, ranges, MARGIN),
            sources ? 'none' : colouringFor(settings.chosenColouring, ranges.trace),
          )
        : [];
      if (sources) decorations.push(...decorateSources(sources));
      const sent = types.map((type, index) => {
        const wanted = decorations[index] ?? [];
        if (!areEqual(wanted, before?.sent[index])) editor.setDecorations(type, wanted);
        return wanted;
      });
      if (ranges) painted.set(editor, { sent, open: ranges.open });
    }
  });
  paint.request();

  /** Text that is added after a type's last range leaves that type as it is. */
  function followEdit({ document, contentChanges }: vscode.TextDocumentChangeEvent): void {
    const isMoved = ({ end }: vscode.Range): boolean =>
      contentChanges.some(({ range }) => range.start.isBefore(end));
    for (const [editor, state] of painted) {
      if (editor.document === document)
        state.sent = state.sent.map((ranges) => (ranges?.some(isMoved) ? undefined : ranges));
    }
    paint.request();
  }

  const causes: vscode.Event<unknown>[] = [
    traces.onDidSwitch,
    settings.onDidChange,
    vscode.window.tabGroups.onDidChangeTabs,
    vscode.window.onDidChangeVisibleTextEditors,
    vscode.window.onDidChangeTextEditorVisibleRanges,
  ];
  return vscode.Disposable.from(
    paint,
    ...types,
    ...causes.map((cause) => cause(paint.request)),
    traces.onDidChange(({ change }) => (isStreamed(change) ? pacer.request(paint) : paint.request())),
    vscode.workspace.onDidChangeTextDocument(followEdit),
  );
}

function areEqual(wanted: vscode.Range[], sent: vscode.Range[] | undefined): boolean {
  return wanted.length === sent?.length && wanted.every((range, index) => range.isEqual(sent[index]));
}

function placesInSight(
  { visibleRanges }: vscode.TextEditor,
  { document, places }: TokenRanges,
  margin = 0,
): TokenPlace[] {
  const top = visibleRanges.length > 0 ? document.offsetAt(visibleRanges[0].start) : 0;
  const bottom = visibleRanges.length > 0 ? document.offsetAt(visibleRanges.at(-1)!.end) : 0;
  return placesOver(places, { start: top - margin, end: bottom + margin });
}

function reportVisible(editor: vscode.TextEditor, ranges: TokenRanges): void {
  const positions = placesInSight(editor, ranges).map(({ position }) => position);
  const [start, last] = [positions.at(0) ?? 0, positions.at(-1) ?? -1];
  const { open, run } = ranges;
  const selected = open.focusedRun === run ? open.profile.focus.span : null;
  reportInView(open, editor, [{ run: run.id, selected, visible: { start, end: last + 1 } }]);
}

const readers = new WeakMap<vscode.TextDocument, { run: Run; colouring: Colouring; read: TintReader }>();

/** The ranges of each tint, each quiet tint and each sign, then of the template, the unmeasured, the ruler and the outline. */
function decorate(ranges: TokenRanges, shown: readonly TokenPlace[], colouring: Colouring): vscode.Range[][] {
  const { document, trace, tokens, open, run } = ranges;
  if (readers.get(document)?.run !== run || readers.get(document)?.colouring !== colouring)
    readers.set(document, { run, colouring, read: tintReader(colouring, trace.model.layers) });
  const levelAt = readers.get(document)!.read;
  const inContext = contextTest(trace, tokens);
  const isGenerated = document.uri.scheme === GENERATED_SCHEME && trace.runs[0].strategy !== null;

  const [tints, quietTints, signs] = [TINTS.light.slice(1), TINTS.light.slice(1), SIGNS].map((styles) =>
    styles.map((): vscode.Range[] => []),
  );
  const [template, unmeasured]: vscode.Range[][] = [[], []];
  for (const place of shown) {
    const [token, level, range] = [
      tokens[place.position],
      levelAt(tokens, place.position),
      rangeAt(document, place),
    ];
    if (isTemplate(token)) {
      addJoined(template, range);
      continue;
    }
    const isContext = inContext(token);
    if (level === undefined) addJoined(unmeasured, range);
    else if (level > 0) (isContext ? quietTints : tints)[level - 1].push(range);
    SIGNS.forEach(({ marks }, index) => marks(token, { isContext, isGenerated }) && signs[index].push(range));
  }
  const { span } = open.profile.focus;
  const outlined = span && open.focusedRun === run ? rangesOf(ranges, span) : [];
  const ruler = colouring === 'improbable' ? rulerOf(ranges) : [];
  return [...tints, ...quietTints, ...signs, template, unmeasured, ruler, outlined];
}

function addJoined(ranges: vscode.Range[], range: vscode.Range): void {
  if (ranges.at(-1)?.end.isEqual(range.start)) ranges.push(ranges.pop()!.union(range));
  else ranges.push(range);
}

const rulers = new WeakMap<TokenRanges['places'], { revision: number; marks: vscode.Range[] }>();

/** It ranks the whole text, so it waits until the run has ended, and stays as it is while tokens arrive. */
function rulerOf({ document, trace, tokens, places, open, run }: TokenRanges): vscode.Range[] {
  if (open.running.has(run.id)) return [];
  const known = rulers.get(places);
  if (known && (open.isFilling || known.revision === open.revision)) return known.marks;
  const improbable = new Set(improbablePositions(trace, tokens));
  const marks = places
    .filter(({ position }) => improbable.has(position))
    .map((place) => rangeAt(document, place));
  rulers.set(places, { revision: open.revision, marks });
  return marks;
}

function opaque([red, green, blue]: Rgba): string {
  return cssColour([red, green, blue, 1]);
}
