// Which tokens stand where in a document.
import * as vscode from 'vscode';
import type { Run, Span, Token, Trace } from '../../formats/trace';
import { firstIndexWhere } from '../../panel/growing';
import { conversationOf } from '../../trace/conversation';
import { tokensOf } from '../../trace/runs';
import type { TextRange } from '../../trace/spans';
import { placesInLog } from '../chat-log/places';
import { GENERATED_SCHEME } from '../names';
import { sharedLength, type RunPlacement } from '../traces/anchor';
import type { TraceLibrary } from '../traces/library';
import type { OpenTrace } from '../traces/open-trace';
import { textPlacer, type DocumentText } from './placed-text';
import { placesInPrompt, placesOver, rangesOfSpan, spanOver, type TokenPlace } from './token-places';

export interface TokenRanges {
  document: vscode.TextDocument;
  open: OpenTrace;
  trace: Trace;
  run: Run;
  /** The run's tokens from position 0. */
  tokens: Token[];
  /** In the document's offsets, and only as far as it is unchanged. */
  places: TokenPlace[];
  /** The part of the document that is as it was read. */
  intact: TextRange;
  /** Whether that is all of it. */
  whole: boolean;
}

type Placed = Pick<TokenRanges, 'document' | 'places' | 'intact' | 'whole'>;

/** Measurements move no token, so they are no part of the key. */
const cache = new WeakMap<vscode.TextDocument, { key: unknown[]; placed: Placed }>();
/** Only the latest run of each trace: every turn of a conversation is a run, with all the text before it. */
const placers = { '\n': new WeakMap<Trace, Placer>(), '\r\n': new WeakMap<Trace, Placer>() };
type Placer = { run: Run; place: ReturnType<typeof textPlacer> };

export function placedTextOf(trace: Trace, run: Run, eol: '\n' | '\r\n'): DocumentText {
  if (placers[eol].get(trace)?.run !== run) placers[eol].set(trace, { run, place: textPlacer(eol) });
  return placers[eol].get(trace)!.place(tokensOf(trace, run));
}

export function lineEndOf(document: vscode.TextDocument): '\n' | '\r\n' {
  return document.eol === vscode.EndOfLine.CRLF ? '\r\n' : '\n';
}

export function tokenRangesOf(traces: TraceLibrary, document: vscode.TextDocument): TokenRanges | undefined {
  const { open, run, placement } = ownerOf(traces, document.uri);
  if (!open?.trace || !run) return undefined;
  const { trace } = open;
  const tokens = tokensOf(trace, run);
  const key = [run, tokens.length, open.running.has(run.id), document.version, placement, open.log];
  let cached = cache.get(document);
  if (!cached?.key.every((part, index) => part === key[index])) {
    const conversation = placement && open.log && conversationOf(trace, run);
    const { text, places } = conversation
      ? { text: placement.text, places: placesInLog(placement.text, conversation, tokens) }
      : placedTextOf(trace, run, lineEndOf(document));
    cached = { key, placed: placedAt(document, placement?.start ?? 0, text, places) };
    cache.set(document, cached);
  }
  return { open, trace, run, tokens, ...cached.placed };
}

/** The focused run's tokens in the file that its prompt was taken from. That file has no marks of its own. */
export function promptRangesOf(open: OpenTrace, document: vscode.TextDocument): TokenRanges | undefined {
  const { trace, focusedRun: run } = open;
  const { uri, placement } = open.profile.anchor ?? {};
  if (!trace || !run || uri !== document.uri.toString() || placement?.run !== null) return undefined;
  const tokens = tokensOf(trace, run);
  const places = placesInPrompt(placement.text, tokens);
  return { open, trace, run, tokens, ...placedAt(document, placement.start, placement.text, places) };
}

/** The trace that marks the active editor, or else the one that any command is meant for. */
export function traceInUse(traces: TraceLibrary): OpenTrace | undefined {
  const uri = vscode.window.activeTextEditor?.document.uri;
  return (uri && ownerOf(traces, uri).open) ?? traces.active;
}

export function placeAt(
  { document, places }: TokenRanges,
  position: vscode.Position,
): TokenPlace | undefined {
  const start = document.offsetAt(position);
  return placesOver(places, { start, end: start + 1 }).at(0);
}

export function rangeAt(document: vscode.TextDocument, { start, end }: TextRange): vscode.Range {
  return new vscode.Range(document.positionAt(start), document.positionAt(end));
}

/** In a chat log, a span may lie in several strings, or in none. */
export function rangesOf({ document, places }: TokenRanges, span: Span): vscode.Range[] {
  return rangesOfSpan(places, span).map((range) => rangeAt(document, range));
}

/** The whole tokens under a selection, or undefined if some of it is outside the text that was read. */
export function spanOf(
  { document, places, tokens, intact }: TokenRanges,
  selection: vscode.Range,
): Span | undefined {
  const range = { start: document.offsetAt(selection.start), end: document.offsetAt(selection.end) };
  return range.start < intact.start || range.end > intact.end ? undefined : spanOver(places, tokens, range);
}

/** Moves the places in a text to where it begins in the document, and keeps those before the first change. */
function placedAt(
  document: vscode.TextDocument,
  start: number,
  text: string,
  places: readonly TokenPlace[],
): Placed {
  const held = document.getText().slice(start);
  // A generated document is a beginning of its run's text.
  const length = text.startsWith(held) ? held.length : sharedLength(text, held);
  const kept = places.slice(
    0,
    firstIndexWhere(places, ({ end }) => end > length),
  );
  return {
    document,
    places:
      start === 0
        ? kept
        : kept.map((place) => ({ ...place, start: start + place.start, end: start + place.end })),
    intact: { start, end: start + length },
    whole: length === text.length,
  };
}

function ownerOf(
  traces: TraceLibrary,
  uri: vscode.Uri,
): { open?: OpenTrace; run?: Run; placement?: RunPlacement } {
  if (uri.scheme === GENERATED_SCHEME) {
    const open = traces.get(uri.query);
    return { open, run: open?.focusedRun };
  }
  const name = uri.toString();
  const open = traces.all.find(
    ({ trace, profile: { anchor, cleared } }) =>
      trace && !cleared && anchor?.uri === name && anchor.placement.run,
  );
  const placement = open?.profile.anchor?.placement;
  return { open, run: open?.findRun(placement?.run ?? null), placement };
}
