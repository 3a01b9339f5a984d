import { messageOf } from '../common/errors';
import type { Tokenizer } from '../decoding/tokenizer';
import type { Edit } from '../formats/edits';
import type { Run, Token, Vocabulary } from '../formats/trace';
import { editLabel } from '../trace/edits';
import type { Outcome } from '../trace/events';
import type { Job } from './job';
import type { LoadedModel } from './loaded-model';

/** One run on its way into a trace. */
export interface Recording {
  /** Adds tokens at the end, and returns the index of the first. */
  append(tokens: Token[]): number;
  replace(index: number, tokens: Token[]): void;
  /** What the run ends with. It starts as `stopped`. */
  readonly outcome: Outcome;
  note(sentence: string | undefined): void;
}

/** Announces a run, lets `write` fill it, and finishes it however that ends. A fault is thrown afterwards. */
export async function recordRun(
  run: Omit<Run, 'finish'>,
  { tokenizer, notes = [] }: Pick<LoadedModel, 'tokenizer' | 'notes'>,
  { emit, signal }: Job,
  write: (recording: Recording) => Promise<void>,
): Promise<void> {
  const labelled = new Set<number>();
  const newLabels = (tokens: readonly Token[]): Vocabulary => {
    const fresh = tokens.flatMap(idsIn).filter((id) => !labelled.has(id) && labelled.add(id));
    return vocabularyOf(fresh, tokenizer);
  };
  const replace = (index: number, tokens: Token[]): void => {
    if (tokens.length > 0)
      emit({ type: 'tokens', run: run.id, index, tokens, vocabulary: newLabels(tokens) });
  };
  let { length } = run.tokens;
  const outcome: Outcome = { finish: 'stopped' };
  const note: Recording['note'] = (sentence) => void (sentence && (outcome.notes ??= []).push(sentence));
  notes.forEach(note);

  emit({ type: 'run', run: { ...run, finish: 'stopped' }, vocabulary: newLabels(run.tokens) });
  try {
    await write({
      append(tokens) {
        replace(length, tokens);
        length += tokens.length;
        return length - tokens.length;
      },
      replace,
      outcome,
      note,
    });
    for (const edit of run.edits ?? [])
      if ((edit.positions?.start ?? 0) >= run.start + length - 1) note(unreachedNote(edit));
  } catch (error) {
    if (signal?.aborted) return;
    Object.assign(outcome, { finish: 'error', error: messageOf(error) });
    throw error;
  } finally {
    emit({ type: 'finish', run: run.id, outcome });
  }
}

function unreachedNote(edit: Edit): string {
  return `"${editLabel(edit)}" changed nothing, because no token of this text is predicted from there.`;
}

/** A run's `stop` field, which a run with no stop strings does not have. */
export function stopField(stop: readonly string[] = []): Pick<Run, 'stop'> {
  return stop.length > 0 ? { stop: [...stop] } : {};
}

export function vocabularyOf(ids: readonly number[], tokenizer: Tokenizer): Vocabulary {
  return Object.fromEntries(ids.map((id) => [id, tokenizer.label(id)]));
}

function idsIn({ id, top, layers, decision }: Token): number[] {
  return [id, ...(top?.ids ?? []), ...(layers?.topIds?.flat() ?? []), ...(decision?.candidates ?? [])];
}
