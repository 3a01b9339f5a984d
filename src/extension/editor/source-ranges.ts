// Where the sources that the Causes tab shows stand in a document.
import type * as vscode from 'vscode';
import type { Sources } from '../../causes/types';
import { tokensOf } from '../../trace/runs';
import type { TraceLibrary } from '../traces/library';
import type { OpenTrace } from '../traces/open-trace';
import { allTabs, isPanelTab } from './columns';
import { promptRangesOf, tokenRangesOf, type TokenRanges } from './token-ranges';

export interface SourceRanges {
  sources: Sources;
  /** Of the explained run, as far as the document has its tokens. */
  ranges: TokenRanges;
}

/** Undefined unless a view of the document's trace is showing the sources of its selected run. */
export function sourceRangesOf(
  traces: TraceLibrary,
  document: vscode.TextDocument,
): SourceRanges | undefined {
  const { current } = traces;
  const ofCurrent = current && shownSources(traces, current) && promptRangesOf(current, document);
  const own = ofCurrent ?? tokenRangesOf(traces, document);
  const sources = own && shownSources(traces, own.open);
  const run = own?.open.focusedRun;
  if (!own || !sources || !run) return undefined;
  if (own.run === run) return { sources, ranges: own };

  // A file holds one run, and a branch of it has the same tokens up to some point.
  const tokens = tokensOf(own.trace, run);
  const differs = own.tokens.findIndex(({ id }, position) => id !== tokens.at(position)?.id);
  const places = own.places.filter(({ position }) => differs < 0 || position < differs);
  return { sources, ranges: { ...own, run, tokens, places } };
}

function shownSources(traces: TraceLibrary, open: OpenTrace): Sources | undefined {
  const { tab, causes } = open.profile.focus;
  const answer = open.answers.latest.sources;
  if (tab !== 'causes' || causes !== 'words' || answer?.question.run !== open.focusedRun?.id)
    return undefined;
  const isInView = open.home === 'file' || (open === traces.current && allTabs().some(isPanelTab));
  return isInView ? answer?.result : undefined;
}
