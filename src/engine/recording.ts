import { messageOf } from '../common/errors';
import type { Tokenizer } from '../decoding/tokenizer';
import type { Edit } from '../formats/edits';
import type { Run, Token, Vocabulary } from '../formats/trace';
import { editLabel } from '../trace/edits';
import type { Outcome } from '../trace/events';
import type { Job } from './job';
import type { LoadedModel } from './loaded-model';
import type { LayersRequest } from './protocol';
import { UnmeasuredTokens } from './unmeasured';

/** One run on its way into a trace. */
export interface Recording {
  /** The position of its first token. */
  readonly start: number;
  /** Its own tokens, as last sent. */
  readonly tokens: readonly Token[];
  /** Whether the layers are measured with each token, after the text, or not at all. */
  readonly lens: 'at-once' | 'later' | 'off';
  readonly unmeasured: UnmeasuredTokens;
  /** Adds tokens at the end, and returns the index of the first. */
  append(tokens: Token[]): number;
  replace(index: number, tokens: Token[]): void;
  /** What the run ends with. It starts as `stopped`. */
  readonly outcome: Outcome;
  note(sentence: string | undefined): void;
  /** Says that the outcome is final, so that whoever views the run need not wait for its layers. */
  finishText(): void;
  /** Resolves when no token is unmeasured. After Stop it throws the signal's reason. */
  measureRest(): Promise<void>;
}

/** Announces a run, lets `write` fill it, and finishes it however that ends. A fault is thrown afterwards. */
export async function recordRun(
  run: Omit<Run, 'finish'>,
  open: LoadedModel,
  { layers, layersAtOnce }: LayersRequest,
  job: Job,
  write: (recording: Recording) => Promise<void>,
): Promise<void> {
  const { emit, signal, inView } = job;
  const newLabels = labeller(open.tokenizer);
  const tokens = [...run.tokens];
  const replace = (index: number, own: Token[]): void => {
    own.forEach((token, at) => (tokens[index + at] = token));
    if (own.length > 0) emit({ type: 'tokens', run: run.id, index, tokens: own, vocabulary: newLabels(own) });
  };
  const outcome: Outcome = { finish: 'stopped' };
  const note: Recording['note'] = (sentence) => void (sentence && (outcome.notes ??= []).push(sentence));
  open.notes?.forEach(note);
  const isAtOnce = layersAtOnce || job.textFirst.pacing.isCheap(open);
  const lens = layers === 'final' ? 'off' : isAtOnce ? 'at-once' : 'later';
  const unmeasured = new UnmeasuredTokens(run.id, open.model, lens !== 'off', (position, own) =>
    replace(position - run.start, own),
  );
  const isAwaited = inView !== undefined && lens !== 'off';
  const announce = (active: boolean): void => {
    if (isAwaited) emit({ type: 'measuring', run: run.id, active });
  };
  let isFinished = false;
  const noteUnreached = (): void => {
    for (const edit of run.edits ?? [])
      if ((edit.positions?.start ?? 0) >= run.start + tokens.length - 1) note(unreachedNote(edit));
  };

  emit({ type: 'run', run: { ...run, finish: 'stopped' }, vocabulary: newLabels(run.tokens) });
  announce(true);
  const place = job.layerQueue.enter(unmeasured);
  try {
    await write({
      start: run.start,
      tokens,
      lens,
      unmeasured,
      append(own) {
        replace(tokens.length, own);
        return tokens.length - own.length;
      },
      replace,
      outcome,
      note,
      finishText() {
        if (!isAwaited) return;
        noteUnreached();
        emit({ type: 'finish', run: run.id, outcome: { ...outcome } });
        isFinished = true;
      },
      measureRest: () => place.drain(),
    });
    if (!isFinished) noteUnreached();
  } catch (error) {
    if (signal?.aborted) return;
    Object.assign(outcome, { finish: 'error', error: messageOf(error) });
    isFinished = false;
    throw error;
  } finally {
    place.leave();
    if (!isFinished) emit({ type: 'finish', run: run.id, outcome });
    announce(false);
  }
}

/** Gives the labels of the ids in some tokens, each id only the first time. */
export function labeller(tokenizer: Tokenizer): (tokens: readonly Token[]) => Vocabulary {
  const labelled = new Set<number>();
  return (tokens) => {
    const fresh = tokens.flatMap(idsIn).filter((id) => !labelled.has(id) && labelled.add(id));
    return vocabularyOf(fresh, tokenizer);
  };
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
