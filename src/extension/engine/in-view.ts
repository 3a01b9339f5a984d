// Tells the jobs that fill a trace's layers which of its tokens the user looks at.
import { ViewedTokens, type RunSpan } from '../../engine/viewed-tokens';
import type { Span } from '../../formats/trace';
import type { OpenTrace } from '../traces/open-trace';

/** Positions in the whole text of `run`, so they may lie in its ancestors. */
export interface ShownTokens {
  run: string;
  selected?: Span | null;
  visible?: Span | null;
}

const traces = new WeakMap<OpenTrace, { views: Map<object, ShownTokens[]>; tokens: ViewedTokens }>();

/** `view` is any object that stands for a panel or an editor. Each report replaces that view's last one. */
export function reportInView(open: OpenTrace, view: object, shown: ShownTokens[]): void {
  const { views, tokens } = stateOf(open);
  if (shown.length > 0) views.set(view, shown);
  else views.delete(view);
  const all = [...views.values()].flat();
  tokens.set({
    selected: all.flatMap(({ run, selected }) => (selected ? byOwner(open, run, selected) : [])),
    visible: all.flatMap(({ run, visible }) => (visible ? byOwner(open, run, visible) : [])),
  });
}

export function viewedTokensOf(open: OpenTrace): ViewedTokens {
  return stateOf(open).tokens;
}

function stateOf(open: OpenTrace): NonNullable<ReturnType<typeof traces.get>> {
  if (!traces.has(open)) traces.set(open, { views: new Map(), tokens: new ViewedTokens() });
  return traces.get(open)!;
}

/** Divides a span among the runs that hold its tokens. */
function byOwner(open: OpenTrace, id: string, { start, end }: Span): RunSpan[] {
  const spans: RunSpan[] = [];
  for (let run = open.findRun(id); run && start < end; run = open.findRun(run.parent)) {
    if (run.start < end) spans.push({ run: run.id, start: Math.max(start, run.start), end });
    end = Math.min(end, run.start);
  }
  return spans;
}
