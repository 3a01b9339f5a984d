import type { ModelInfo, Run, Token, Trace, Vocabulary } from '../formats/trace';

export type Outcome = Pick<
  Run,
  'finish' | 'stopString' | 'error' | 'notes' | 'values' | 'series' | 'tokensPerSecond' | 'windowStart'
>;

/** A trace as a stream. The engine emits these; the host and the panel apply them to their own copies. */
export type TraceEvent =
  | { type: 'model'; model: ModelInfo }
  /** A new run has `finish: 'stopped'`, which is the truth if nothing more is heard of it. */
  | { type: 'run'; run: Run; vocabulary: Vocabulary }
  /** Writes from `run.tokens[index]` on: appends new tokens, or replaces some with measured ones. */
  | { type: 'tokens'; run: string; index: number; tokens: Token[]; vocabulary: Vocabulary }
  | { type: 'finish'; run: string; outcome: Outcome }
  /**
   * While `active`, the run's own tokens that lack their layers will get them. That can go on after `finish`, which
   * ends the text. It changes nothing in the trace.
   */
  | { type: 'measuring'; run: string; active: boolean };

export function emptyTrace(model: ModelInfo): Trace {
  return { format: 'decode-lens/trace', version: 1, model, vocabulary: {}, runs: [] };
}

/** Changes the trace in place. Events for a run that the user has deleted meanwhile are dropped. */
export function applyEvent(trace: Trace, event: TraceEvent): void {
  if (event.type === 'model') {
    // A trace names the model that began it; a branch made with another says so in its notes.
    if (trace.runs.length === 0) trace.model = event.model;
    return;
  }
  if (event.type === 'run') {
    Object.assign(trace.vocabulary, event.vocabulary);
    if (event.run.edits) trace.version = 3;
    trace.runs.push({ ...event.run, tokens: [...event.run.tokens] });
    return;
  }
  const run = trace.runs.find(({ id }) => id === event.run);
  if (!run || event.type === 'measuring') return;
  if (event.type === 'finish') {
    Object.assign(run, event.outcome);
    // Version 1 has no such finish. Other traces keep that version, so that older releases still open them.
    if (run.finish === 'stop-string' && trace.version === 1) trace.version = 2;
    return;
  }
  Object.assign(trace.vocabulary, event.vocabulary);
  event.tokens.forEach((token, offset) => (run.tokens[event.index + offset] = token));
}
