import type { ProgressOptions } from '../common/progress';
import { completeToken } from '../decoding/measure';
import type { Token } from '../formats/trace';
import type { TextFirst } from './text-first';
import { PARTS, type UnmeasuredTokens, type WaitingToken } from './unmeasured';
import type { RunSpan, ViewedTokens } from './viewed-tokens';

/**
 * Rows of the LM head in a batch. More rows spread the cost of reading its weights, and fewer come sooner: between two
 * steps of a text, to a user who looks at them, and otherwise.
 */
const BATCH_ROWS = { besideText: 30, inView: 120, rest: 480 };
const MOST_TOKENS = 64;
/** A longer selection counts as visible, so that selecting a whole text does not stop it. */
const MOST_SELECTED = 8;

interface Batch {
  run: UnmeasuredTokens;
  tokens: WaitingToken[];
}

/**
 * Measures the waiting tokens of one job's runs in batches: the selected ones, the visible ones, and then the rest.
 * If nobody views the trace, it starts when the job's texts end, and its batches are the same every time.
 */
export class LayerQueue {
  private readonly runs = new Map<UnmeasuredTokens, { isOpen: boolean; drained?: () => void }>();
  private writers = 0;
  private current?: { run: UnmeasuredTokens; isInterruptible: boolean; controller: AbortController };
  private fault?: { error: unknown };
  private measured = 0;
  private unfollow: (() => void)[] = [];
  /** Until its first run begins, and all through a job that has none, other jobs' layers give way. */
  private readonly endSetup: ReturnType<TextFirst['hold']>;

  constructor(
    private readonly textFirst: TextFirst,
    private readonly job: ProgressOptions & { inView?: ViewedTokens },
  ) {
    this.endSetup = textFirst.hold();
  }

  /** For when the job ends. */
  close(): void {
    this.endSetup({ linger: true });
  }

  /**
   * Takes a run whose text is about to be written. `drain` says that no more tokens will be added and waits until
   * all are measured, and `leave` gives up the rest.
   */
  enter(run: UnmeasuredTokens): { drain(): Promise<void>; leave(): void } {
    const { inView } = this.job;
    const wake = (): void => this.advance();
    if (this.runs.size === 0 && inView) this.unfollow = [inView.follow(wake), this.textFirst.follow(wake)];
    const state: { isOpen: boolean; drained?: () => void } = { isOpen: true };
    this.runs.set(run, state);
    this.writers++;
    const release = this.textFirst.hold();
    this.endSetup();
    const endText = (): void => {
      if (state.isOpen) this.writers--;
      state.isOpen = false;
      release();
    };
    return {
      drain: async () => {
        endText();
        await new Promise<void>((resolve) => {
          state.drained = resolve;
          this.job.signal?.addEventListener('abort', wake);
          wake();
        });
        this.job.signal?.removeEventListener('abort', wake);
        if (run.size === 0) return;
        this.job.signal?.throwIfAborted();
        throw this.fault!.error;
      },
      leave: () => {
        this.runs.delete(run);
        if (this.current?.run === run) this.current.controller.abort();
        if (this.runs.size === 0) for (const unfollow of this.unfollow.splice(0)) unfollow();
        endText();
        wake();
      },
    };
  }

  private advance(): void {
    const { inView, signal } = this.job;
    const givesWay = this.writers > 0 || (inView !== undefined && this.textFirst.isBusy);
    if (this.current) {
      if (this.current.isInterruptible && (givesWay || this.selected())) this.current.controller.abort();
      return;
    }
    const isOver = this.fault !== undefined || signal?.aborted;
    for (const [run, { drained }] of this.runs) if (isOver || run.size === 0) drained?.();
    if (isOver) return;

    const selected = this.selected();
    const batch = selected ?? (givesWay ? this.besideText() : (this.visible() ?? this.next()));
    if (!batch) return;
    const controller = new AbortController();
    this.current = { run: batch.run, isInterruptible: !givesWay && !selected, controller };
    const measure = (): Promise<void> => this.measure(batch, controller);
    void (givesWay ? this.textFirst.inGap(measure, { asked: selected !== undefined }) : measure())
      .catch((error: unknown) => (this.fault = { error }))
      .then(() => {
        this.current = undefined;
        this.advance();
      });
  }

  private selected(): Batch | undefined {
    const spans = this.job.inView?.current.selected ?? [];
    const short = spans.filter(({ start, end }) => end - start <= MOST_SELECTED);
    return this.among(short, BATCH_ROWS.inView);
  }

  private visible(rows = BATCH_ROWS.inView): Batch | undefined {
    const { selected = [], visible = [] } = this.job.inView?.current ?? {};
    return this.among([...selected, ...visible], rows);
  }

  /** A finished text may have left the KV cache, so unless it is in view it waits for the others to end. */
  private besideText(): Batch | undefined {
    const [run] = this.runs.keys();
    const rows = BATCH_ROWS.besideText;
    if (!this.job.inView || !run || !this.textFirst.hasTimeFor(tokensIn(rows, run))) return;
    return this.visible(rows) ?? (this.writers > 0 ? this.next(['reply'], rows) : undefined);
  }

  private among(spans: readonly RunSpan[], rows: number): Batch | undefined {
    for (const span of spans) {
      for (const run of this.runs.keys()) {
        const batch = run.run === span.run && batchOf(run, run.within(span), rows);
        if (batch) return batch;
      }
    }
    return undefined;
  }

  private next(parts: readonly (typeof PARTS)[number][] = PARTS, rows = BATCH_ROWS.rest): Batch | undefined {
    for (const part of parts) {
      for (const run of this.runs.keys()) {
        const batch = batchOf(run, run.of(part), rows);
        if (batch) return batch;
      }
    }
    return undefined;
  }

  /** What was measured before an interruption is kept. */
  private async measure({ run, tokens }: Batch, controller: AbortController): Promise<void> {
    const stop = (): void => controller.abort();
    const measured = new Map<number, Token>();
    this.job.signal?.addEventListener('abort', stop);
    const results = await Promise.allSettled(
      tokens.map(async ({ position, token, context }) => {
        measured.set(position, await completeToken(run.model, token, context(), run.lens, controller.signal));
      }),
    );
    this.job.signal?.removeEventListener('abort', stop);
    if (!this.runs.has(run)) return;
    run.settle(measured);
    this.measured += measured.size;
    for (const result of results)
      if (result.status === 'rejected' && result.reason !== controller.signal.reason) throw result.reason;
    if (this.writers > 0) return;
    const total = [...this.runs.keys()].reduce((sum, { size }) => sum + size, this.measured);
    this.job.progress?.({ message: 'Measuring the text', done: this.measured, total });
  }
}

function tokensIn(rows: number, { lens, model }: UnmeasuredTokens): number {
  return Math.min(MOST_TOKENS, Math.ceil(rows / (lens ? model.layers : 1)));
}

function batchOf(run: UnmeasuredTokens, waiting: Iterable<WaitingToken>, rows: number): Batch | undefined {
  const tokens: WaitingToken[] = [];
  for (const token of waiting) if (tokens.push(token) === tokensIn(rows, run)) break;
  return tokens.length > 0 ? { run, tokens } : undefined;
}
