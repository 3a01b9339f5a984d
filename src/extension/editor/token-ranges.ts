// Which tokens stand where in a document.
import * as vscode from 'vscode';
import type { Run, Span, Token, Trace } from '../../formats/trace';
import { textOf, tokensOf } from '../../trace/runs';
import { snapToTokens, tokenAt, tokenOffsets } from '../../trace/spans';
import { GENERATED_SCHEME } from '../names';
import { sharedLength } from '../traces/anchor';
import type { TraceLibrary } from '../traces/library';
import type { OpenTrace } from '../traces/open-trace';
import { withLineEnds } from './line-ends';

export interface TokenRanges {
  document: vscode.TextDocument;
  open: OpenTrace;
  trace: Trace;
  run: Run;
  /** The run's tokens from position 0, as far as the document still has them. */
  tokens: Token[];
  /** Whether it has them all. */
  whole: boolean;
  /** The offset of the first token in the document. `offsets` count from it. */
  start: number;
  offsets: number[];
}

const cache = new WeakMap<vscode.TextDocument, { key: string; ranges: TokenRanges }>();

export function lineEndOf(document: vscode.TextDocument): '\n' | '\r\n' {
  return document.eol === vscode.EndOfLine.CRLF ? '\r\n' : '\n';
}

export function tokenRangesOf(traces: TraceLibrary, document: vscode.TextDocument): TokenRanges | undefined {
  const { open, run, start = 0 } = ownerOf(traces, document.uri);
  if (!open?.trace || !run) return undefined;
  const key = [open.profile.id, open.revision, document.version].join();
  const cached = cache.get(document);
  if (cached?.key === key) return cached.ranges;

  const all = tokensOf(open.trace, run);
  const texts = withLineEnds(all, lineEndOf(document));
  const intact = sharedLength(textOf(texts), document.getText().slice(start));
  const offsets = tokenOffsets(texts).filter((offset) => offset <= intact);
  const tokens = all.slice(0, offsets.length - 1);
  const ranges = {
    document,
    open,
    trace: open.trace,
    run,
    tokens,
    whole: tokens.length === all.length,
    start,
    offsets,
  };
  cache.set(document, { key, ranges });
  return ranges;
}

export function positionAt(
  { document, start, offsets }: TokenRanges,
  position: vscode.Position,
): number | undefined {
  return tokenAt(offsets, document.offsetAt(position) - start);
}

export function rangeOf({ document, start, offsets }: TokenRanges, span: Span): vscode.Range {
  const at = (position: number): vscode.Position =>
    document.positionAt(start + offsets[Math.min(position, offsets.length - 1)]);
  return new vscode.Range(at(span.start), at(span.end));
}

/** The whole tokens under a selection, or undefined if some of it has no token ranges. */
export function spanOf({ document, start, offsets }: TokenRanges, selection: vscode.Range): Span | undefined {
  const range = {
    start: document.offsetAt(selection.start) - start,
    end: document.offsetAt(selection.end) - start,
  };
  return range.start < 0 || range.end > offsets[offsets.length - 1]
    ? undefined
    : snapToTokens(offsets, range);
}

function ownerOf(traces: TraceLibrary, uri: vscode.Uri): { open?: OpenTrace; run?: Run; start?: number } {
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
  return { open, run: open?.findRun(placement?.run ?? null), start: placement?.start };
}
