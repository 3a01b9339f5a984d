import { InputError } from '../common/errors';
import { precisionLabel } from '../common/precision';
import { isSameRevision } from '../common/revision';
import type { ModelInfo, Run, Token, Trace } from '../formats/trace';
import { editsLabel } from './edits';

export type GivenToken = Pick<Token, 'id' | 'text' | 'origin' | 'role' | 'turn'>;

export function findRun(trace: Trace, id: string): Run {
  const run = trace.runs.find((candidate) => candidate.id === id);
  if (run) return run;
  const known = trace.runs.map((candidate) => candidate.id).join(', ');
  throw new InputError(`The trace has no run "${id}". Its runs are: ${known}.`);
}

/** The run with this id, or else the trace's first. */
export function chooseRun(trace: Trace, id?: string): Run {
  if (trace.runs.length === 0)
    throw new InputError('The trace has no runs. Make one with generate or analyze.');
  return id === undefined ? trace.runs[0] : findRun(trace, id);
}

/** The run's whole text from position 0: its ancestors' tokens, then its own. */
export function tokensOf(trace: Trace, run: Run): Token[] {
  if (run.parent === null) return run.tokens;
  return tokensOf(trace, findRun(trace, run.parent)).slice(0, run.start).concat(run.tokens);
}

/** The token without its measurements, as a job is given it. */
export function givenToken({ id, text, origin, role, turn }: Token): GivenToken {
  return { id, text, origin, ...(role && { role }), ...(turn !== undefined && { turn }) };
}

export function textOf(tokens: readonly Pick<Token, 'text'>[]): string {
  return tokens.map((token) => token.text).join('');
}

/** Where generation last began: the position after the last prompt token. A follow-up has a prompt of its own. */
export function promptLengthOf(tokens: readonly Pick<Token, 'origin'>[]): number {
  return tokens.findLastIndex((token) => token.origin === 'prompt') + 1;
}

/** Ids for new runs: r1, r2, … after the highest among those taken. */
export function nextRunIds(taken: readonly string[], count: number): string[] {
  const highest = Math.max(0, ...taken.map((id) => Number(/^r(\d{1,9})$/.exec(id)?.[1] ?? 0)));
  return Array.from({ length: count }, (_, index) => `r${highest + index + 1}`);
}

export function runLabel(run: Run): string {
  if (run.name) return run.name;
  const reader = run.model && readerLabel(run.model);
  const sample = run.sample > 0 ? ` #${run.sample + 1}` : '';
  const parts =
    run.strategy === null
      ? [reader ? `read by ${reader}` : 'analysed text']
      : [run.strategy + sample, reader];
  return [...parts, editsLabel(run.edits)].filter(Boolean).join(', ');
}

/** The last part of a model's name, its precision unless that is fp32, and its lens unless that is plain. */
export function readerLabel(model: ModelInfo): string {
  const name = shortName(model.id) + (model.precision === 'fp32' ? '' : ` at ${precisionLabel(model)}`);
  return model.lens ? `${name}, ${lensName(model.lens)}` : name;
}

export function lensName({ kind }: { kind?: 'jacobian' }): string {
  return kind === 'jacobian' ? 'Jacobian lens' : 'tuned lens';
}

export function shortName(id: string): string {
  const name = id.split(/[\\/]/).findLast(Boolean) ?? id;
  // A blob in Ollama's store is named after its digest.
  return name.replace(/^(sha256-[\da-f]{12})[\da-f]{52}$/, '$1');
}

export function tokenLabel(trace: Trace, id: number): string {
  return trace.vocabulary[id] ?? `#${id}`;
}

/** The model, and the lens, that measured the run's own tokens. */
export function modelOf(trace: Trace, run: Run): ModelInfo {
  return run.model ?? trace.model;
}

/** Whether the two give a text the same numbers. */
export function isSameReader(a: ModelInfo, b: ModelInfo): boolean {
  return isSameModel(a, b) && isSameLens(a, b);
}

/** The same files at the same precision, rounded in the same way. */
export function isSameModel(a: ModelInfo, b: ModelInfo): boolean {
  return isSameRevision(a, b) && a.precision === b.precision && a.rounding === b.rounding;
}

export function isSameLens(a: ModelInfo, b: ModelInfo): boolean {
  return a.lens && b.lens ? isSameRevision(a.lens, b.lens) : a.lens === b.lens;
}
